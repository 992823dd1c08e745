"""Decides what to do about series that may be wrong, jobs that are still to come and drivers who err.

The decisions are terms that every engine knows already:

- a floor for each billed peak, which is the peak worth holding to the end of the billing period (`hold.py`);
- a least level for each store, by what its energy is worth in doubt (`worth.py`), and so that it holds that
  peak and the limits in every scenario (`pool.py`);
- a margin under each limit, for the error that no store can cover;
- a target for each car that may leave early (`drivers.py`).

They all start from a schedule for the expected series, and the first two never ask for more than it allows.
"""

import numpy as np

from peakless.doubt.arrivals import with_reserve
from peakless.doubt.course import course_of
from peakless.doubt.hold import Outlook, Rest
from peakless.doubt.levelling import level
from peakless.doubt.pool import Pool
from peakless.doubt.precautions import Precautions
from peakless.doubt.stores import refill
from peakless.model.arrays import NONE
from peakless.model.problem import Problem
from peakless.model.tariff import DemandCharge

__all__ = ["Precautions", "is_in_doubt", "warm_up", "with_reserve"]


def is_in_doubt(problem: Problem) -> bool:
    has_history = problem.doubt is not None or problem.past is not None
    return has_history and problem.objective in ("peak", "cost")


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    whole, real = np.zeros(0, np.int64), np.zeros(0)
    level(whole, whole, real, real, whole, 0, real, 1)
    table = np.zeros((0, 0))
    refill(table.astype(np.int64), table, real, table, table, whole, np.array([NONE]), table)
    pool = Pool(capacity=1.0, level=1.0, most_in=1.0, most_out=1.0, gain=1.0, spend=1.0, wear=0.0)
    load = np.array([1.0, 3.0])
    rest = Rest(1.0, 1.0, np.array([load, load]), np.ones(2, bool), np.full(2, 0.5), 1.0)
    limits = np.array([[-np.inf] * 2, [np.inf] * 2])
    outlook = Outlook(load, np.zeros((2, 2)), np.ones((2, 2)), limits, pool, slot_minutes=60)
    course_of(outlook, DemandCharge.plain(1.0, 0.0, 2), rest)
