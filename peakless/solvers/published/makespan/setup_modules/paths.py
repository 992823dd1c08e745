"""Modules and configurations as paths in a graph whose nodes count units of time, so that none is listed."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from peakless.solvers.published.makespan.setup_modules.program import IntegerProgram, Terms

END = -1  # the step that ends a path
Arcs = dict[tuple[int, int], int]  # (node, step): column


def add_paths(program: IntegerProgram, first: int, last: int, steps: list[int], most: int) -> Arcs:
    """At most `most` paths from the first node, which may end at any node up to the last."""
    arcs: Arcs = {}
    entering: dict[int, Terms] = {first: []}
    for node in range(first, last + 1):
        if node not in entering:
            continue
        leaving = []
        program.begin_decision()
        for step in [END, *(step for step in steps if node + step <= last)]:
            arcs[node, step] = column = program.column(most, cost=max(step, 0))
            leaving.append((column, 1))
            if step != END:
                entering.setdefault(node + step, []).append((column, -1))
        program.row(leaving + entering[node], 0, most if node == first else 0)
    return arcs


def paths_of(arcs: Arcs, first: int, solution: list[int]) -> list[list[int]]:
    """Takes a flow apart into its paths, each as its steps."""
    leaving: dict[int, list[int]] = defaultdict(list)
    for (node, step), column in arcs.items():
        leaving[node] += [step] * solution[column]
    paths = []
    while leaving[first]:
        node = first
        path = []
        while (step := leaving[node].pop()) != END:
            node += step
            path.append(step)
        paths.append(path)
    return paths


def places_of(paths: list[list[int]]) -> dict[int, dict[int, int]]:
    """For each size of step, how many of them each path has."""
    places: dict[int, dict[int, int]] = defaultdict(Counter)
    for number, path in enumerate(paths):
        for step in path:
            places[step][number] += 1
    return places


def emptiest_first(places: dict[int, int], filled: Callable[[int], int]) -> Iterator[int]:
    """Yields the least filled holder that has a place left, and looks at it again once it has been used."""
    heap = sorted((filled(holder), holder, count) for holder, count in places.items())
    while heap:
        _, holder, count = heapq.heappop(heap)
        yield holder
        if count > 1:
            heapq.heappush(heap, (filled(holder), holder, count - 1))
