"""The whole request as a linear program for HiGHS, with whole numbers only where they are needed."""

from peakless.solvers.linear.formulation import is_quick, model_size
from peakless.solvers.linear.stages import TAKES, solve

__all__ = ["TAKES", "is_quick", "model_size", "solve"]
