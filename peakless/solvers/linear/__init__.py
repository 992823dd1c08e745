"""The whole request as a linear program for HiGHS, with whole numbers only where they are needed."""

from peakless.solvers.linear.finishing import NAME
from peakless.solvers.linear.formulation import is_quick, model_size
from peakless.solvers.linear.stages import TAKES, break_ties, solve

__all__ = ["NAME", "TAKES", "break_ties", "is_quick", "model_size", "solve"]
