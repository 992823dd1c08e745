"""The plain rule: a controller that goes slot by slot, takes every feature, and needs no solver.

In each slot, pinned loads come first, then heaters and jobs by the least time to spare, then stores for
self-use and to hold the limits, and curtailment last.
"""

from peakless.rule.first import expected_seconds, first_schedule

__all__ = ["expected_seconds", "first_schedule"]
