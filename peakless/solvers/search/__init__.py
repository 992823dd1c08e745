"""The compiled local search: jobs move to their cheapest place under prices on the slots."""

from collections.abc import Generator
from itertools import islice

from peakless.intake import read_request
from peakless.model.features import PLAIN_LOADS, Features
from peakless.runtime.run import Run
from peakless.solvers.search.searcher import SMOOTHING_SWEEPS, Searcher
from peakless.solvers.search.ties import TieBreaker

TAKES: Features = PLAIN_LOADS


def improve(run: Run, seed: int) -> Generator[None, None, None]:
    """Offers ever better schedules until it is closed, or has done the request's `max_iterations`."""
    if not run.problem.features <= TAKES:
        return
    searcher = Searcher(run, seed)
    most = run.problem.settings.max_iterations
    searcher.start()
    try:
        yield
        for _ in searcher.steps():
            if most is not None and searcher.iterations >= most:
                return
            yield
    finally:
        searcher.offer()


def warm_up() -> None:
    """Compiles every kernel of the search."""
    horizon = {"start": "2026-01-01T00:00Z", "end": "2026-01-01T05:00Z", "slot_minutes": 60}
    jobs = [{"id": f"job-{size}", "power_kw": size, "duration_minutes": 60 * size} for size in (2, 3, 4)]
    run = Run(read_request({"horizon": horizon, "jobs": jobs})[0], seconds=3600)
    for _ in islice(improve(run, 0), 2 * SMOOTHING_SWEEPS + 20):
        pass
    TieBreaker(run).solve()
