"""When each job may begin, given the jobs that it comes after, and how long it can wait."""

import numpy as np

from peakless.model.arrays import ENERGY, UNLIMITED, Flags, Ints
from peakless.model.problem import Problem
from peakless.model.windows import must_serve

LAST_IN_LINE = 10**6  # slots, added to the time to spare of a job that may be left out while others may not
NOBODY = np.zeros(0, np.int64)


class Turns:
    """Follows the jobs' ends as they become known."""

    def __init__(self, problem: Problem, is_whole: Flags) -> None:
        self._jobs = jobs = problem.jobs
        self._length = jobs.mode_slots.each(np.minimum)
        needed = must_serve(problem)
        # It must end by the first, and should by the second, so that all that come after it have time.
        self.window_end = jobs.order.latest_ends(jobs.window_end, self._length, needed)
        self.due = jobs.order.latest_ends(jobs.window_end, self._length, np.ones(len(jobs), bool))
        self._latest_start = self.due - self._length
        if not problem.best_effort:
            self._latest_start = self._latest_start + LAST_IN_LINE * (needed.any() & ~needed)
        self.has_order = bool(jobs.after.items.size)
        self._followers = jobs.after.inverse()
        self._waits_for = jobs.after.sizes
        self._opens = jobs.window_start + jobs.setup_slots
        self._ended = np.zeros(len(jobs), bool)
        self._is_whole = is_whole
        self._last_chance = self.window_end - np.where(jobs.shape == ENERGY, 1, self._length)
        self._next_look = 0  # before this slot no whole job waits
        if self.has_order:
            for job in np.flatnonzero(jobs.pinned).tolist():
                self.note_end(job, max(jobs.window_start.item(job), jobs.window_end.item(job)))

    def present(self, slot: int) -> Flags:
        """The jobs that may draw in this slot."""
        present = (self._opens <= slot) & (slot < self.window_end)
        return present & (self._waits_for == 0) if self.has_order else present

    def is_ready(self, jobs: Ints) -> Flags:
        return self._waits_for[jobs] == 0

    def waiting(self, slot: int) -> Ints:
        """The whole jobs that have not begun, and could begin in this slot."""
        if slot < self._next_look:
            return NOBODY
        jobs = self._jobs
        pending = (
            self._is_whole & ~self._ended & (self._last_chance >= slot) & (self._waits_for == 0)
        ).nonzero()[0]
        opens = self._opens[pending]
        waiting = pending[opens <= slot]
        if not waiting.size:
            self._next_look = opens.min(initial=UNLIMITED)
        elif slot and np.count_nonzero(jobs.running[waiting]):
            # It has stopped in the first slot, which it may not, or only for a whole pause.
            rests_until = np.where(jobs.must_run[waiting] > 0, UNLIMITED, jobs.min_pause[waiting])
            waiting = waiting[~jobs.running[waiting] | (slot >= rests_until)]
        return waiting

    def spare(self, jobs: Ints, slot: int) -> Ints:
        """The slots by which each could start later, less one, as in `Claims`."""
        spare = self._latest_start[jobs] - slot - 1
        return np.where(self._jobs.must_run[jobs] > 0, -UNLIMITED, spare)

    def note_end(self, job: int, end: int) -> None:
        self._ended[job] = True
        if self.has_order:
            self._next_look = 0
            followers = self._followers[job]
            np.subtract.at(self._waits_for, followers, 1)
            self._opens[followers] = np.maximum(self._opens[followers], end)

    def note_ends(self, jobs: Ints, end: int) -> None:
        for job in jobs[~self._ended[jobs]].tolist():
            self.note_end(job, end)
