"""Compiles the makespan kernels ahead of the first request."""

from peakless.intake import read_request
from peakless.runtime.run import Run
from peakless.solvers.published.makespan.bins import fill_bins, whole_row
from peakless.solvers.published.makespan.first_fit import list_schedule
from peakless.solvers.published.makespan.repack import squeeze
from peakless.solvers.published.makespan.steinberg import shelves
from peakless.solvers.published.makespan.workload import workload_of


def warm_up() -> None:
    """This also runs HiGHS once."""
    for site in ({"capacity_kw": 3}, {"capacity_kw": 3, "module_kw": 1}):
        problem, _ = read_request(
            {
                "horizon": {"start": "2026-01-01T00:00:00Z", "end": "2026-01-01T01:00:00Z"},
                "objective": "makespan",
                "site": site,
                "jobs": [{"id": str(kw), "power_kw": kw, "duration_minutes": 15} for kw in (1, 2, 3)],
            }
        )
        run = Run(problem, seconds=3600)
        workload = workload_of(problem)
        blocks = workload.blocks(workload.cheapest_within(problem.slots))
        list_schedule(blocks, blocks.widest_first())
        squeeze(run, shelves(blocks))
        fill_bins(run, blocks, whole_row(blocks.row))
