"""From a request as it was sent to a `Problem`, or to errors that say how to mend it. Loads no solver."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from pydantic import ValidationError

from peakless import schema
from peakless.catalog import registry
from peakless.intake.batch import Batch
from peakless.intake.body import as_json, split
from peakless.intake.chargers import wired_as_chargers
from peakless.intake.clock import Clock, read_horizon
from peakless.intake.combinations import check_combinations
from peakless.intake.findings import Findings, TooLargeHere, most_table_bytes, suggestion
from peakless.intake.flexibility import read_offer_windows
from peakless.intake.forecasts import Forecasts, read_billing_end
from peakless.intake.grid import warn_of_loads_off_grid, with_grid
from peakless.intake.loads import read_loads
from peakless.intake.network import read_network
from peakless.intake.openadr import read_events
from peakless.intake.past import read_past
from peakless.intake.ranges import within_reach
from peakless.intake.series import SeriesReader
from peakless.intake.sizes import check_sizes, check_tank_count
from peakless.intake.tariff import currency_of, read_meters
from peakless.intake.warnings import warn_of_likely_mistakes
from peakless.intake.wording import explain, missing_field
from peakless.model.problem import Labels, Problem, Settings
from peakless.schema import InvalidRequest, PlanRequest, PlanWarning

__all__ = ["TooLargeHere", "most_table_bytes", "read_request"]


def read_request(request: bytes | str | Mapping[str, Any] | PlanRequest) -> tuple[Problem, list[PlanWarning]]:
    """Raises `InvalidRequest`. A request that is merely impossible, such as by a short window, passes.

    A short text can ask for large tables, such as feeders times slots. Before these would pass
    `most_table_bytes`, it raises `TooLargeHere`.
    """
    findings = Findings()
    head, listed = split(as_json(request, findings), findings)
    batches = {name: _sound_batches(name, each.batches, findings) for name, each in listed.items()}
    given = _validate_head(head, findings)
    if given is None:
        for _ in chain(*batches.values()):  # their errors are worth reporting too
            pass
        raise InvalidRequest(findings.errors)
    if not batches.keys() & {"jobs", "storage", "heating"}:
        findings.error(*missing_field(["jobs"]))

    solver = given.solver or schema.Solver()
    algorithm = registry.find(solver.algorithm, given.objective)
    if algorithm is None:
        _refuse_algorithm(solver.algorithm, given.objective, findings)
    clock = read_horizon(given.horizon, findings)
    check_tank_count({name: each.size for name, each in listed.items()}, clock.slots, findings)
    problem = _compile(given, batches, clock, findings)
    check_sizes(problem, findings)
    check_combinations(problem, findings)
    problem = within_reach(problem, findings)
    if algorithm is not None and (reason := algorithm.refusal(problem)):
        message = f"{algorithm.name} cannot take this request: {reason.rstrip('.')}. 'auto' takes any."
        findings.fatal("solver.algorithm", "algorithm_not_applicable", message)
    if algorithm is not None and (reason := algorithm.outside_premise(problem)):
        findings.warn("outside_premise", f"The request is outside the premise of {algorithm.name}. {reason}")
    warn_of_likely_mistakes(given, problem, findings)
    warn_of_loads_off_grid(problem, findings)
    return problem, [*(PlanWarning(**vars(note)) for note in given.notes or ()), *findings.warnings]


def _compile(
    given: PlanRequest, batches: dict[str, Iterator[Batch]], clock: Clock, findings: Findings
) -> Problem:
    site = given.site or schema.Site()
    series = SeriesReader(clock, findings)
    forecasts = Forecasts(site, clock, series, findings)
    orders = read_events(site, clock, findings)
    network, generators = read_network(site, orders, clock, series, findings)
    network = with_grid(network, site, findings)
    meters = read_meters(given, network, orders, clock, series, findings)
    billing_end = read_billing_end(given.billing_end, clock, findings)
    past = read_past(batches["past_jobs"], clock) if "past_jobs" in batches else None
    batches = wired_as_chargers(batches, site.chargers or [], network, findings)
    loads = read_loads(given, batches, clock, series, network, findings)
    has_floor = given.objective == "peak" and site.peak_so_far_kw is not None
    return Problem(
        clock.horizon,
        given.objective,
        loads.jobs,
        replace(network, has_phases=True) if loads.have_phases else network,
        meters,
        given.skip_unschedulable,
        _read_settings(given.solver or schema.Solver()),
        tanks=loads.tanks,
        generators=generators,
        best_effort=given.best_effort,
        peak_floor=round((site.peak_so_far_kw or 0) * 1000) if has_floor else None,
        prefer=given.prefer or ("flat" if past is None else "early"),
        labels=Labels(given.name, site.id, currency_of(given), given.keep_hours),
        past=past if given.objective in ("peak", "cost") else None,
        doubt=forecasts.doubt(network),
        billing_end=billing_end,
        window_advice=loads.window_advice,
        offer_windows=read_offer_windows(given, clock, findings),
        connectors=loads.connectors,
    )


def _validate_head(head: Any, findings: Findings) -> PlanRequest | None:
    try:
        return PlanRequest.model_validate(head)
    except ValidationError as errors:
        for error in errors.errors(include_url=False):
            findings.error(*explain(error, error["loc"]))
        return None


def _sound_batches(listing: str, batches: Iterable[list[Any]], findings: Findings) -> Iterator[Batch]:
    first = 0
    for rows in batches:
        batch = Batch(listing, rows, first, findings)
        if batch.validate():
            yield batch
        first += len(rows)


def _read_settings(solver: schema.Solver) -> Settings:
    return Settings(
        algorithm=solver.algorithm,
        time_limit=float(solver.time_limit_seconds),
        target_gap=solver.target_gap,
        epsilon=solver.epsilon,
        seed=solver.seed,
        threads=solver.threads,
        max_iterations=solver.max_iterations,
        patience=solver.patience_seconds,
    )


def _refuse_algorithm(name: str, objective: str, findings: Findings) -> None:
    known = {entry.name: entry.objectives for entry in registry.listing()}
    usable = ", ".join(other for other, objectives in known.items() if objective in objectives)
    if name in known:
        code, cause = "algorithm_not_applicable", f"{name} is for the {' or '.join(known[name])} objective."
    else:
        code, cause = "unknown_algorithm", f"There is no algorithm {name!r}.{suggestion(name, known)}"
    findings.error("solver.algorithm", code, f"{cause} For {objective} there are: {usable}.")
