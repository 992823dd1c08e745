"""The search's state, with the operations that its stages share."""

import math
from collections.abc import Iterator

import numpy as np

from peakless.bounds.rounding import peak_step
from peakless.model.arrays import NONE, SITE, Floats, Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.search.moves import sweep
from peakless.solvers.search.scale import measure
from peakless.solvers.search.setup import build_state

SLICE = 2_000_000  # of work between two looks at the clock: a few milliseconds
MOST_SWEEPS_A_SLICE = 20
SAMPLES_A_CLASS = 100
LONG_HORIZON = 50  # in mean lengths of a job
MOST_RUNS = 5_000
MOST_SORTED, CLASSES = 20_000, 32


class Workspace:
    def __init__(self, problem: Problem, seed: int, schedule: Schedule | None = None) -> None:
        self.problem = problem
        self.state = build_state(problem, seed, schedule)
        self.scale = measure(problem, self.state)
        self.shortest = problem.jobs.mode_slots.each(np.minimum)
        self.is_long = self.scale.busy_slots >= LONG_HORIZON * self.shortest.mean()
        self.slice = min(SLICE, MOST_SWEEPS_A_SLICE * self.scale.sweep_work)
        self._window_end = self.state.jobs["window_end"].copy()

    @property
    def work(self) -> int:
        return int(self.state.control["work"][0])

    def in_order(self, priority: Floats) -> Ints:
        """The jobs by falling priority, but each behind those that it waits for."""
        depth = self.state.jobs["depth"]
        if len(priority) <= MOST_SORTED:
            order = np.argsort(-priority)
        else:
            # Sorted only into classes, the jobs are visited nearly in the order in which memory holds them.
            sample = np.sort(-priority[:: len(priority) // (SAMPLES_A_CLASS * CLASSES)])
            classes = np.searchsorted(sample[::SAMPLES_A_CLASS], -priority, "right")
            order = np.argsort(classes.astype(np.uint8), kind="stable")
        return order[np.argsort(depth[order], kind="stable")] if len(self.state.links) else order

    def shuffled(self, random: np.random.Generator) -> Ints:
        """The jobs in a random order. Many are shuffled in runs, which the memory serves much faster."""
        count = len(self.state.jobs)
        run = 1 + count // MOST_RUNS
        order = (run * random.permutation(-(-count // run))[:, None] + np.arange(run)).ravel()
        return order[order < count]

    def sweep(self, jobs: Ints) -> Iterator[None]:
        """Moves each of these jobs to its cheapest place."""
        state = self.state._replace(order=jobs)
        state.control["cursor"] = 0
        while not sweep(state, SLICE):
            yield

    def finish_by(self, slot: float) -> Ints:
        """Ends all windows in time for a makespan. Returns the jobs that must move for it."""
        jobs = self.state.jobs
        places = self.state.places
        in_time = np.minimum(self._window_end, slot - jobs["tail"])
        jobs["window_end"] = np.where(self.shortest > 0, in_time, self._window_end)
        late = np.flatnonzero((places["end"] > jobs["window_end"]) & (places["node"] != NONE))
        return late[np.argsort(jobs["depth"][late], kind="stable")]

    def soonest_finish(self) -> int:
        """The least makespan that leaves each job room in its window."""
        jobs = self.state.jobs
        return int((jobs["window_start"] + self.shortest + jobs["tail"])[self.shortest > 0].max(initial=0))

    def peak_step(self) -> int:
        """Two peaks differ by a multiple of this many watts."""
        base = self.problem.network.base[SITE]
        return math.gcd(peak_step(self.problem), int(np.gcd.reduce(base - base[0])))
