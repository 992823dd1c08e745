"""The whole request, or a few jobs of it, as a CP-SAT model."""

from peakless.exact.neighbourhood import improve_neighbourhood
from peakless.exact.size import model_size
from peakless.exact.whole import solve

__all__ = ["improve_neighbourhood", "model_size", "solve"]
