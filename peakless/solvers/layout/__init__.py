"""The search for requests in which it matters which station or which modules a job holds."""

import math
from collections.abc import Generator
from contextlib import closing
from itertools import islice
from typing import Final

import numpy as np

from peakless.intake import read_request
from peakless.model.features import LAYOUT, PLAIN_LOADS, Features
from peakless.runtime.run import Run
from peakless.solvers.layout.search import Search
from peakless.solvers.layout.strips import pack_strip, strip_node
from peakless.solvers.layout.ties import break_ties

__all__ = ["TAKES", "break_ties", "improve", "warm_up"]

TAKES: Features = PLAIN_LOADS | LAYOUT

# On a plain strip, the skyline gets this many slices for each one of the general search,
# which reaches the packings that no skyline does.
SKYLINE_SHARE: Final = 16


def improve(run: Run, seed: int) -> Generator[None, None, None]:
    """Offers ever better schedules, and yields after each slice of work."""
    network = run.problem.network
    if (
        not run.problem.features <= TAKES
        or len(run.problem.jobs) == 0
        or np.any(network.base > network.capacity)
    ):
        return
    node = strip_node(run.problem)
    skyline = iter(()) if node is None else pack_strip(run, node, seed)
    yield from islice(skyline, SKYLINE_SHARE)
    with closing(Search(run, seed).steps()) as steps:
        for _ in steps:
            yield
            yield from islice(skyline, SKYLINE_SHARE)


def warm_up() -> None:
    """Compiles every kernel, on jobs that cannot run together, so that the search does not end early."""
    job = {"power_kw": 2, "duration_minutes": 15, "preferred_start": "2026-01-01T00:00Z"}
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T02:00Z"},
        "objective": "makespan",
        "site": {"capacity_kw": 3, "module_kw": 1},
        "jobs": [{"id": name, **job} for name in "abc"],
    }
    run = Run(read_request(request)[0], seconds=math.inf)
    for _ in islice(improve(run, seed=0), 15 * SKYLINE_SHARE):
        pass
    break_ties(run)
