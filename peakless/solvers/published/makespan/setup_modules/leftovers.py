"""Pouring small families into the free time that the modules leave, up to as low a level as will do."""

import heapq
from bisect import bisect_right
from collections.abc import Callable, Iterator

from peakless.solvers.published.makespan.setup_modules.families import Family, Instance, Part, Work, makespan


def with_leftovers(
    instance: Instance, parts: list[Part], families: list[Family], stop: Callable[[], bool] = lambda: False
) -> list[Part]:
    """Once `stop` says so, the level climbs in long steps, and the first that will do is kept."""
    pour = _pour_blocks if instance.model == "class" else _pour_divisible
    low = max(makespan(parts), instance.lower_bound())
    step = 1
    while (poured := pour(instance, parts, families, low + step - 1)) is None:
        low = low + step
        step = max(4 * step, instance.longest if stop() else 0)
    high = low + step - 1
    while low < high and not stop():
        level = (low + high) // 2
        if (lower := pour(instance, parts, families, level)) is None:
            low = level + 1
        else:
            poured = lower
            high = level
    return parts + poured


def _pour_blocks(
    instance: Instance, parts: list[Part], families: list[Family], level: int
) -> list[Part] | None:
    """Sets up the emptiest station for a family and fills it, longest job first, until none is left."""
    ends = [0] * instance.stations
    for part in parts:
        ends[part.station] = max(ends[part.station], part.end)
    stations = sorted((end, station) for station, end in enumerate(ends))
    poured = []
    for family in families:
        works = list(family.works)
        while works:
            end, station = stations[0]
            setup = family.setup
            left = len(works)
            while fitting := bisect_right(works, Work(level - end - setup + 1, -1)):
                work = works.pop(fitting - 1)
                poured.append(Part(work.job, end + setup, end + setup + work.slots, station, setup))
                end = poured[-1].end
                setup = 0
            if len(works) == left:
                return None
            heapq.heapreplace(stations, (end, station))
    return poured


def _gaps(instance: Instance, parts: list[Part], level: int) -> Iterator[tuple[int, int, int]]:
    """Station, start and end of each stretch of free time."""
    held: list[list[Part]] = [[] for _ in range(instance.stations)]
    for part in sorted(parts, key=lambda part: part.start):
        held[part.station].append(part)
    for station, station_parts in enumerate(held):
        free_from = 0
        for part in station_parts:
            yield station, free_from, part.start - part.setup
            free_from = part.end
        yield station, free_from, level


def _pour_divisible(
    instance: Instance, parts: list[Part], families: list[Family], level: int
) -> list[Part] | None:
    """Next fit: a job is cut where a gap ends, and is set up again in the next one."""
    gaps = _gaps(instance, parts, level)
    station = free_from = gap_end = 0
    poured: list[Part] = []
    for family in families:
        (left, job), first = family.works[0], len(poured)
        while left:
            start = free_from + family.setup
            end = min(start + left, gap_end)
            if instance.model == "preemptive":
                # Runs on two stations may not even touch, or they would be one run that changes station.
                end = min([end, *(own.start - 1 for own in poured[first:] if own.end >= start)])
            if start < end:
                poured.append(Part(job, start, end, station, family.setup))
                left = left - (end - start)
                free_from = end
            if left:
                gap = next(gaps, None)
                if gap is None:
                    return None
                station, free_from, gap_end = gap
    return poured
