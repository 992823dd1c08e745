"""Reads all that draws power: the jobs, the stores and the heaters, which share ids and connectors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from peakless import schema
from peakless.intake import heaters, stores
from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.connectors import Connectors, Stay
from peakless.intake.findings import Findings
from peakless.intake.jobs import JobReader
from peakless.intake.series import SeriesReader
from peakless.intake.tanks import TankReader
from peakless.model.devices import Tanks
from peakless.model.jobs import Jobs
from peakless.model.network import Network


@dataclass(frozen=True)
class Loads:
    jobs: Jobs
    tanks: Tanks
    have_phases: bool
    window_advice: dict[str, str]
    connectors: dict[str, tuple[str | None, int]]


def read_loads(
    request: schema.PlanRequest,
    batches: Mapping[str, Iterable[Batch]],
    clock: Clock,
    series: SeriesReader,
    network: Network,
    findings: Findings,
) -> Loads:
    """Raises if anything was wrong so far."""
    connectors = Connectors((request.site.chargers if request.site else None) or [], clock, findings)
    tank_reader = TankReader(clock, network, findings)
    for batch in filter(None, batches.get("storage", ())):
        columns = stores.read_stores(batch, clock, series, tank_reader.pool, connectors)
        tank_reader.add(batch, columns, stores.POWER_FIELDS)
    for batch in filter(None, batches.get("heating", ())):
        columns = heaters.read_heaters(batch, clock, series, tank_reader.pool)
        tank_reader.add(batch, columns, heaters.POWER_FIELDS)
    tanks = tank_reader.finish()

    job_reader = JobReader(clock, network, connectors, findings, request.best_effort)
    for batch in batches["jobs"] if "jobs" in batches else [_no_jobs(findings)]:
        job_reader.add(batch)
        stated = batch.given("stated_energy_kwh") | batch.given("stated_deadline")
        batch.warn(stated, "stated_ignored", lambda job: "has a stated need, which only counts in past_jobs.")
    count = np.count_nonzero(tanks.is_store)
    jobs = job_reader.finish({"storage": tanks.ids[:count], "heating": tanks.ids[count:]})
    jobs = _end_early(connectors.taken_over(request.best_effort, jobs), jobs, tanks)
    findings.raise_errors()
    have_phases = job_reader.has_wiring or tank_reader.has_wiring
    return Loads(jobs, tanks, have_phases, job_reader.window_advice, connectors.named)


def _no_jobs(findings: Findings) -> Batch:
    batch = Batch("jobs", [], 0, findings)
    batch.validate()
    return batch


def _end_early(cuts: list[tuple[Stay, int]], jobs: Jobs, tanks: Tanks) -> Jobs:
    for stay, slot in cuts:
        if stay.listing == "jobs":
            jobs.window_end[stay.row] = min(jobs.window_end[stay.row], slot)
        else:
            tanks.connected[stay.row, slot : stay.end] = False
    return replace(jobs, must_run=np.minimum(jobs.must_run, jobs.window_end)) if cuts else jobs
