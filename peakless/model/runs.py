"""The rules on runs, which jobs that may pause and heaters share. A run is a stretch of slots with power."""

from typing import Protocol

from peakless.model.arrays import UNLIMITED, Flags, Ints

# For a device that has no such rules.
NO_RUN_RULES = {"min_run": 1, "min_pause": 1, "max_starts": UNLIMITED, "running": False, "must_run": 0}


class RunRules(Protocol):
    """The columns that `Jobs` and `Tanks` both have. Times are in slots."""

    @property
    def min_run(self) -> Ints:
        """The shortest run that begins in this horizon."""

    @property
    def min_pause(self) -> Ints:
        """The shortest rest after a run. What is left of an earlier rest is cut from the device's window."""

    @property
    def max_starts(self) -> Ints:
        """The most runs that begin in this horizon, or UNLIMITED."""

    @property
    def running(self) -> Flags:
        """It draws now, so a run from slot 0 is no start, and a rest from there is a whole pause."""

    @property
    def must_run(self) -> Ints:
        """The slots from 0 in which a running device goes on drawing."""


def has_run_rules(rules: RunRules) -> Flags:
    """The devices for which it matters in which slots they are on."""
    timed = (rules.min_run > 1) | (rules.min_pause > 1) | (rules.must_run > 0)
    return timed | (rules.max_starts != UNLIMITED)
