"""Proofs that no schedule is better than a value. docs/bounds.md gives the argument for each."""

from peakless.bounds.quick import quick_bounds
from peakless.bounds.tightening import finish_certificate, tighten
from peakless.intake import read_request
from peakless.runtime.run import Run

__all__ = ["finish_certificate", "quick_bounds", "tighten", "warm_up"]


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache. `chains` and `whole_jobs` warm up their own."""
    block = {"power_kw": 2, "duration_minutes": 15}
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T01:00Z"},
        "jobs": [{"id": "first", **block}, {"id": "second", **block}],
    }
    run = Run(read_request(request)[0], seconds=3600)
    quick_bounds(run)
    for _ in tighten(run):
        pass
