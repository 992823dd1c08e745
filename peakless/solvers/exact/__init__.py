"""The whole request as a CP-SAT model, which proves an optimum or that there is no schedule.

OR-Tools takes half a second to import, so it is loaded only for a request that gives CP-SAT a turn.
"""

import importlib

from peakless.runtime.run import Run
from peakless.solvers.exact.size import model_size

__all__ = ["model_size", "solve", "warm_up"]


def solve(run: Run, seconds: float | None = None, workers: int | None = None) -> None:
    """Starts from the run's best schedule and bound. `seconds` caps this call, and `workers` its threads."""
    from peakless.solvers.exact import whole

    whole.solve(run, seconds, workers)


def warm_up() -> None:
    importlib.import_module("peakless.solvers.exact.whole")
