"""Always takes the job that can end soonest (Spieksma, "On the approximability of an interval scheduling
problem", as Armbruster et al. describe it).

The ratio of 2 holds on any number of stations. Take a job that an optimum runs on station i from s to e,
and that we leave out. Once we had placed every job that ends by e, no station was free at s, or we would
have taken it. So our station i has a job that ends in (s, e]. The optimum's jobs on station i do not
overlap, so each of our jobs is blamed at most once: we miss no more jobs than we serve.
"""

from bisect import bisect_right
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.throughput.instance import Instance, schedule_of, served

NAME = "earliest-finish"
RATIO = 2
_JOBS_BETWEEN_LOOKS = 20_000  # at the clock


def solve(run: Run) -> None:
    problem = run.problem
    instance = Instance.of(problem)
    starts, complete = greedy_starts(instance, run.out_of_time)
    schedule = schedule_of(problem, starts)
    run.offer(schedule, NAME)
    if complete:
        missed = min(served(starts), len(instance) - served(starts))
        most = np.count_nonzero(schedule.served) + missed
        run.add_bound(NAME, float(problem.jobs.value[:most].sum()))  # the values are equal
        run.guarantee = min(run.guarantee or RATIO, RATIO)


def greedy_starts(instance: Instance, stop: Callable[[], bool] = lambda: False) -> tuple[Ints, bool]:
    """The starts, and whether it ran to its end."""
    arrivals = _Arrivals(instance)
    stations = _Stations(instance.stations)
    starts = np.full(len(instance), NONE)
    for placed in range(1, len(instance) + 1):
        choice = arrivals.take_soonest(stations.first_free())
        if choice is None:
            break
        job, start, end = choice
        starts[job] = start
        stations.hold(start, end)
        if placed % _JOBS_BETWEEN_LOOKS == 0 and stop():
            return starts, False
    return starts, True


class _Arrivals:
    """The jobs not yet taken. Of those that have arrived the shortest ends first; of the others, the one
    with the least arrival plus length. The earlier deadline breaks a tie."""

    def __init__(self, instance: Instance) -> None:
        # Numbered by length and deadline, so that the heap can hold plain numbers.
        order = np.lexsort((instance.window_end, instance.length))
        arrival = instance.window_start[order]
        deadline = instance.window_end[order]
        length = instance.length[order]
        self._job = order.tolist()
        self._arrival = arrival.tolist()
        self._deadline = deadline.tolist()
        self._length = length.tolist()
        self._by_arrival = np.argsort(arrival)[::-1].tolist()  # both are taken from the end
        self._by_end = np.lexsort((deadline, arrival + length))[::-1].tolist()
        self._arrived: list[int] = []
        self._taken = bytearray(len(order))

    def take_soonest(self, now: int) -> tuple[int, int, int] | None:
        """The job that ends first on a station free from `now`, its start and its end. `now` never falls."""
        arrival = self._arrival
        deadline = self._deadline
        length = self._length
        arrived = self._arrived
        coming = self._by_end
        while self._by_arrival and arrival[self._by_arrival[-1]] <= now:
            if not self._taken[number := self._by_arrival.pop()]:
                heappush(arrived, number)
        while arrived and now + length[arrived[0]] > deadline[arrived[0]]:
            heappop(arrived)
        while coming and arrival[coming[-1]] <= now:
            coming.pop()

        if arrived and not (coming and self._rank(coming[-1], now) < self._rank(arrived[0], now)):
            number = heappop(arrived)
            start = now
        elif coming:
            number = coming.pop()
            start = arrival[number]
            self._taken[number] = True
        else:
            return None
        return self._job[number], start, start + length[number]

    def _rank(self, number: int, now: int) -> tuple[int, int]:
        return max(self._arrival[number], now) + self._length[number], self._deadline[number]


class _Stations:
    """How many stations fall free at each time."""

    def __init__(self, count: int) -> None:
        self._times = [0]
        self._counts = [count]

    def first_free(self) -> int:
        return self._times[0]

    def hold(self, start: int, end: int) -> None:
        """Takes the station that fell free last, which keeps the others for earlier jobs. Ends never fall."""
        if self._times[-1] < end:
            self._times.append(end)
            self._counts.append(0)
        self._counts[-1] += 1
        at = bisect_right(self._times, start) - 1
        self._counts[at] -= 1
        if not self._counts[at]:
            del self._times[at], self._counts[at]
