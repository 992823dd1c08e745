"""The devices whose power the first schedule sets slot by slot: energy jobs, tanks and curtailment."""

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.jobs import Jobs
from peakless.model.phases import BALANCED
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.tapers import tapered_power
from peakless.rule.balance import Kinds
from peakless.rule.claims import Claims
from peakless.rule.levels import Course, claim_levels
from peakless.rule.metered import clipping_rows
from peakless.rule.needs import NO_HURRY, claim_energy, later_pace, owe_targets

EVERY = slice(None)
# The shares of their full power that tanks count on having later. The rest is what others may need then.
HEATER_SHARE = 0.5
BATTERY_SHARE = 0.1
THERMOSTAT_HOURS = 1  # of full power, by which a heater stays above its minimum; at most half its range


class Charging:
    """The energy jobs. Each takes all that it can, as soon as it can."""

    def __init__(self, jobs: Jobs, claims: Claims, due: Ints) -> None:
        self._jobs = jobs
        self._claims = claims
        self._last_slot = due - 1.0
        self._highest = jobs.mode_power.first.astype(float)
        self._tapers = bool(jobs.taper_slope.any())
        self._pace = self._highest
        self._whole = (jobs.energy + jobs.optional).astype(float)
        self._targeted = jobs.target_slot.owners
        self.drawn = np.zeros(len(jobs))

    def wanting(self) -> Flags:
        return self.drawn < self._whole

    def claim(self, slot: int, present: Flags, still_held: Ints | None) -> None:
        """`still_held` counts the later slots in which each must draw, and for which it leaves energy."""
        jobs, claims = self._jobs, self._claims
        claims.ladder[:] = 0
        if not np.count_nonzero(present):
            return
        most = self._highest
        if self._tapers:
            tapered = tapered_power(jobs, EVERY, self.drawn)
            claims.cap(self._highest, tapered, jobs.min_power)
            most = claims.most
            self._pace = later_pace(self._highest, tapered, jobs.taper_end)
        rest = self._whole - self.drawn
        if still_held is not None:
            rest = np.maximum(rest - still_held * jobs.min_power, 1)
        claims.wish[:] = claims.most[:] = np.minimum(most, claims.rounded_up(rest * present))

        left = jobs.energy - self.drawn
        later_slots = np.where(left > 0, np.maximum(self._last_slot - slot, 0), NO_HURRY)
        owed = left - self._pace * later_slots
        if self._targeted.size:
            lack = jobs.target_energy.items - self.drawn[self._targeted]
            owe_targets(owed, self._targeted, lack, jobs.target_slot.items - slot - 1, self._pace)
        claim_energy(claims, owed, self._pace)


class Thermostats:
    """The stores and heaters. Each makes for the level that it should keep."""

    def __init__(self, problem: Problem, claims: Claims, relief: Floats, refill: bool) -> None:
        """`relief` is [tank, slot]: what each must feed out. With `refill`, stores fill up at once."""
        self._tanks = tanks = problem.tanks
        self._claims = claims
        self._course = course = Course.of(tanks)
        self._tapers = bool(tanks.taper_slope.any())
        self._level = course.sign * tanks.initial

        most_in = course.sure_in * tanks.charge_from_grid
        need = course.levels_needed(course.low, most_in)

        stays = tanks.connected.all(axis=1)
        share = np.where(tanks.is_store, BATTERY_SHARE * stays, HEATER_SHARE)
        slots = THERMOSTAT_HOURS * 60 / problem.horizon.slot_minutes
        margin = np.minimum(course.gain * tanks.max_power * slots, (course.high - course.low) / 2)
        keep = course.levels_needed(
            course.low + margin * ~tanks.is_store, np.where(relief.T > 0, -relief.T, share * most_in)
        )
        if refill:
            keep = np.where(tanks.is_store, course.high, keep)
        self._marks = course.marks(need, keep)

    def claim(self, slot: int) -> None:
        tanks, claims, course = self._tanks, self._claims, self._course
        self._resting = course.retained * self._level + course.drift[slot]
        gain, most_in = course.gain[slot], course.most_in[slot]
        claims.most[:] = most_in
        if self._tapers:
            claims.cap(most_in, tapered_power(tanks, EVERY, self._resting, gain), tanks.min_power)
        claim_levels(
            claims, self._marks[slot] - self._resting, gain, course.spend, most_in, course.most_out[slot]
        )
        np.maximum(claims.keep, 0, out=claims.wish)

    def advance(self, slot: int) -> None:
        power, course = self._claims.power, self._course
        self._level = self._resting + np.where(power > 0, course.gain[slot], course.spend) * power


def claims_and_kinds(problem: Problem, rows: PowerRows, jobs: Jobs) -> tuple[Claims, Kinds]:
    """For these jobs on their first feeders, then the tanks, and then the generators."""
    tanks, generators = problem.tanks, problem.generators
    node = np.concatenate((jobs.nodes.first, tanks.node, generators.node))
    wiring = np.concatenate((jobs.wiring, tanks.wiring, np.full(len(generators), BALANCED)))
    ones = np.ones(len(generators))
    claims = Claims.at_rest(
        rows.port_of(node, wiring),
        least=np.concatenate((jobs.min_power, tanks.min_power, ones)),
        step=np.concatenate((jobs.power_step, np.ones(len(tanks)), ones)),
        priority=np.concatenate((jobs.priority, tanks.priority, ones)),
    )
    flags = tanks.is_store, tanks.charge_from_grid, tanks.discharge_to_grid
    return claims, Kinds.of(len(jobs), *flags, clipping_rows(problem, rows), problem.meters.of_node[node])
