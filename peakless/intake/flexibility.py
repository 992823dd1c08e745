"""Compiles the windows for which offers are wanted."""

from peakless import schema
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.schema import limits


def read_offer_windows(request: schema.PlanRequest, clock: Clock, findings: Findings) -> tuple[range, ...]:
    """The slots that each touches."""
    if not request.flexibility:
        return ()
    if request.objective not in ("peak", "cost"):
        message = f"Offers go with the objectives peak and cost, not with {request.objective}."
        findings.error("flexibility", "unsupported", message)
    windows = tuple(
        _read_window(given, f"flexibility[{index}]", clock, findings)
        for index, given in enumerate(request.flexibility)
    )
    findings.limit("flexibility", sum(map(len, windows)), limits.MAX_OFFER_SLOTS, "slots in all windows")
    seconds = (request.solver or schema.Solver()).time_limit_seconds * (1 + len(windows))
    what = "seconds for the plan and its offers (solver.time_limit_seconds, once more for each window)"
    findings.limit("flexibility", seconds, limits.MAX_TIME_LIMIT_SECONDS, what)
    return windows


def _read_window(given: schema.Period, path: str, clock: Clock, findings: Findings) -> range:
    horizon = clock.horizon
    for name in "start", "end":
        offset = clock.read(getattr(given, name), f"{path}.{name}", findings)
        if offset is not None and not 0 <= offset <= clock.slots * clock.slot_length:
            span = f"from {horizon.start.isoformat()} to {horizon.time(clock.slots).isoformat()}"
            findings.error(f"{path}.{name}", "out_of_range", f"A window must lie within the horizon, {span}.")
    return range(clock.slots)[clock.touched_by(given, path, findings)]
