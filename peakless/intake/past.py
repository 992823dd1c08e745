"""Compiles `past_jobs`. Of each it keeps the stay and the need, as they were and as they were stated."""

from collections.abc import Iterable
from dataclasses import fields

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.demand import read_demand
from peakless.intake.shapes import read_shapes
from peakless.model.arrays import ENERGY, PROFILE, UNLIMITED, Floats
from peakless.model.past import PastJobs

_COLUMNS = len(fields(PastJobs))


def read_past(batches: Iterable[Batch], clock: Clock) -> PastJobs:
    parts = [np.zeros((_COLUMNS, 0)), *(_read_batch(batch, clock) for batch in batches)]
    return PastJobs(*np.concatenate(parts, axis=1))


def _read_batch(batch: Batch, clock: Clock) -> Floats:
    shape = read_shapes(batch)
    if shape is None:
        return np.zeros((_COLUMNS, 0))
    pinned = batch.given("fixed_start")
    message = "A past job needs its arrival as earliest_start."
    batch.forbid(
        ~(pinned | batch.given("earliest_start")), "earliest_start", "missing_field", lambda job: message
    )
    arrival = np.where(pinned, batch.times("fixed_start", clock), batch.times("earliest_start", clock))
    arrival, deadline = (
        arrival / clock.slot_length,
        batch.times("deadline", clock, UNLIMITED) / clock.slot_length,
    )
    # A controller that starts its horizon on the last slot border has seen a little of that slot.
    arrived = arrival < 1
    message = "of past_jobs arrives after the horizon's start, so it is not counted."
    batch.warn(~arrived, "past_job_in_future", lambda job: message)

    demand = read_demand(batch, shape, clock.slot_minutes)
    power, slots = demand.mode_power.first, demand.mode_slots.first
    drawn = np.bincount(demand.profile.owners, demand.profile.items, len(batch))
    energy = np.select(
        [shape == ENERGY, shape == PROFILE], [demand.energy, drawn], power * slots.astype(float)
    )
    deadline = np.where(pinned, arrival + slots, deadline)
    stated_energy = batch.numbers("stated_energy_kwh") / clock.horizon.kwh_per_watt_slot
    stated_energy[~batch.given("stated_energy_kwh")] = np.nan
    stated_deadline = batch.times("stated_deadline", clock) / clock.slot_length
    stated_deadline[~batch.given("stated_deadline")] = np.nan
    columns = [arrival, deadline, energy, power, stated_energy, stated_deadline]
    return np.array(columns)[:, arrived]
