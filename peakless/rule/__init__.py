"""The plain rule: a controller that goes slot by slot, takes every feature, and needs no solver.

In each slot, pinned loads come first, then heaters and jobs by the least time to spare, then stores for
self-use and to hold the limits, and curtailment last. `balance.py` is that rule. Run over a whole horizon it
gives a first schedule, and given a plan's priorities and a reading, it gives setpoints that follow the meter.
"""

from peakless.rule.first import expected_seconds, first_schedule
from peakless.rule.following import Reply, setpoints
from peakless.rule.guide import Guide, OtherFormat
from peakless.rule.guiding import guide_of
from peakless.rule.reading import JobReading, Reading

__all__ = [
    "Guide",
    "JobReading",
    "OtherFormat",
    "Reading",
    "Reply",
    "expected_seconds",
    "first_schedule",
    "guide_of",
    "setpoints",
]
