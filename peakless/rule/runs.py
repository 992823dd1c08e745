"""How each energy job and tank stands with its rules on runs, as the slots go by."""

import numpy as np

from peakless.model.arrays import Flags, Ints
from peakless.model.devices import Tanks
from peakless.model.jobs import Jobs
from peakless.model.runs import has_run_rules
from peakless.rule.claims import Claims


class Runs:
    """A row for each of the jobs and then for each tank."""

    def __init__(self, jobs: Jobs, tanks: Tanks, end: Ints) -> None:
        """`end` is the slot border by which each must have stopped."""

        def joined(name: str) -> Ints:
            return np.concatenate((getattr(jobs, name), getattr(tanks, name)))

        self.ruled = np.concatenate((has_run_rules(jobs), has_run_rules(tanks)))
        self.any_ruled = bool(self.ruled.any())
        self.min_power = joined("min_power")
        self.min_run = joined("min_run")
        self.running = joined("running").astype(bool)
        self.held_until = np.zeros(len(end), np.int64)  # its minimum power is booked up to here
        self._min_pause = joined("min_pause")
        self._starts_left = joined("max_starts")
        self._rests_until = np.zeros(len(end), np.int64)
        # The last slot in which each may start, or -1 once it has used its starts.
        self._last_start = np.where(self._starts_left > 0, end - self.min_run, -1)

    def may_start(self, slot: int) -> Flags:
        return (self._rests_until <= slot) & (slot <= self._last_start)

    def still_held(self, slot: int) -> Ints:
        """The later slots in which each must draw if it does in this one."""
        return np.maximum(np.where(self.running, self.held_until - slot, self.min_run) - 1, 0)

    def claim(self, claims: Claims, slot: int) -> None:
        """A device stays on while it can, above all if it could not come back, and takes its last start."""
        least = np.minimum(claims.least, claims.most)
        running = self.running & self.ruled
        stays_on = running | (self.ruled & (self._last_start == slot))
        np.maximum(claims.wish, least, out=claims.wish, where=stays_on)
        is_last_run = running & (self._last_start < slot + self._min_pause)
        np.maximum(claims.need, least, out=claims.need, where=is_last_run)

    def advance(self, slot: int, drawing: Flags) -> None:
        for device in ((drawing != self.running) & self.ruled).nonzero()[0].tolist():
            if not drawing[device]:
                self._rests_until[device] = slot + self._min_pause[device]
                continue
            self._starts_left[device] -= 1
            if not self._starts_left[device]:
                self._last_start[device] = -1
        self.running = drawing
