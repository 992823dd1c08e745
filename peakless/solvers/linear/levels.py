"""The levels of stores and heaters, with their ranges."""

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.schedule import Schedule
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model
from peakless.solvers.linear.tapers import Charging


class Levels:
    """A level's column is its rise since the start, in what a unit of power changes in a slot."""

    def __init__(self, model: Model, taking: Slots, feeding: Slots) -> None:
        self.model = model
        tanks = model.problem.tanks
        self.scale = np.where(tanks.tolerance > 1e-11, tanks.tolerance / 2, 1 / model.unit) * model.unit
        modelled = self._modelled()
        self.tank, self.slot = np.nonzero(modelled)
        self.cell = (modelled.cumsum() - 1).reshape(modelled.shape)  # [tank, slot]: a position in those two
        self.give = (tanks.tolerance / self.scale)[self.tank]

        low = self._scaled(tanks.series[tanks.low[self.tank], self.slot])
        high = self._scaled(tanks.series[tanks.high[self.tank], self.slot])
        if model.problem.best_effort:
            self.level = self._add_missable(low, high)
        else:
            self.level = model.matrix.add_columns(len(low), low, high, self.give)
        self._add_balances(taking, feeding)
        self._keep_inside(tanks.floor, -1, feeding)
        self._keep_inside(tanks.ceiling, 1, taking)
        if model.problem.objective == "cost":
            model.goals.value.add(self.level[self.cell[:, -1]], -tanks.final_value * self.scale)

    def while_taking(self, taking: Slots) -> Charging:
        """The levels at the end of these slots."""
        tanks, columns = self.model.problem.tanks, self.model.matrix.columns
        tank = taking.owner
        level = self.level[self.cell[tank, taking.slot]]
        origin, scale = tanks.initial[tank], self.scale[tank]
        return Charging(
            device=tank,
            power=taking.column,
            level=level,
            origin=origin,
            scale=scale,
            gain=tanks.series[tanks.gain[tank], taking.slot],
            lowest=origin + scale * columns.lower[level],
            highest=origin + scale * columns.upper[level],
            slack=tanks.tolerance[tank],
        )

    def _scaled(self, levels: Floats) -> Floats:
        return (levels - self.model.problem.tanks.initial[self.tank]) / self.scale[self.tank]

    def _modelled(self) -> Flags:
        """[tank, slot]: all but the slots in which a level stands still and its range gets no tighter."""
        problem, tanks = self.model.problem, self.model.problem.tanks
        still = (tanks.keep[:, None] == 1) & (tanks.series[tanks.drift] == 0)
        low, high = tanks.series[tanks.low], tanks.series[tanks.high]
        earlier_low = np.hstack((tanks.initial[:, None], low[:, :-1]))
        earlier_high = np.hstack((tanks.initial[:, None], high[:, :-1]))
        if problem.best_effort:  # only a store's floor and its top then hold for sure
            least = np.minimum(tanks.floor, tanks.initial)
            earlier_low = np.where(tanks.is_store & still.all(axis=1), least, -np.inf)[:, None]
        modelled = tanks.connected | ~still | (low > earlier_low) | (high < earlier_high)
        modelled[:, -1] = True
        return modelled | ~tanks.is_store[:, None]

    def _add_balances(self, taking: Slots, feeding: Slots) -> None:
        """Each level is what is kept of the one before, plus what the slot adds."""
        model, tanks, tank = self.model, self.model.problem.tanks, self.tank
        rows = np.arange(len(tank))
        follows = np.diff(tank, prepend=-1) == 0
        drift = tanks.series[tanks.drift[tank], self.slot] - ((1 - tanks.keep) * tanks.initial)[tank]
        gain = tanks.series[tanks.gain[taking.owner], taking.slot] / self.scale[taking.owner]
        spend = (tanks.spend / self.scale)[feeding.owner]
        model.matrix.add_rows(
            len(tank),
            (rows, self.level, 1),
            (rows, self.level[rows - 1], -tanks.keep[tank] * follows),
            (self.cell[taking.owner, taking.slot], taking.column, -gain * model.unit),
            (self.cell[feeding.owner, feeding.slot], feeding.column, spend * model.unit),
            lower=drift / self.scale[tank],
            upper=drift / self.scale[tank],
        )

    def _add_missable(self, low: Floats, high: Floats) -> Ints:
        """The levels under best effort, with columns for what they miss."""
        model, tanks, matrix, tank = self.model, self.model.problem.tanks, self.model.matrix, self.tank
        store = tanks.is_store[tank]
        floor = self._scaled(np.minimum(tanks.floor, tanks.initial)[tank])
        # How far usage and losses alone can take a store under its floor.
        used = np.maximum(-tanks.series[tanks.drift], 0).cumsum(axis=1)[tank, self.slot]
        lost = (1 - tanks.keep[tank] ** (self.slot + 1)) * np.maximum(tanks.floor[tank], 0)
        sinks = (used + lost) / self.scale[tank]
        level = matrix.add_columns(len(tank), floor - sinks, np.where(store, high, np.inf), self.give)

        missable = np.flatnonzero((low > floor - sinks) | (~store & np.isfinite(high)))
        miss = matrix.add_columns(len(missable))
        for sign, limit in (1, low[missable]), (-1, np.where(store, np.inf, high)[missable]):
            binds = np.isfinite(limit)
            terms = (level[missable[binds]], sign), (miss[binds], 1)
            matrix.add_each(*terms, lower=sign * limit[binds], give=self.give[missable[binds]])
        kwh = (self.scale * tanks.lack_weight)[tank[missable]]
        model.goals.lacking.add(miss, kwh / model.problem.horizon.kwh_per_watt_slot)
        return level

    def _keep_inside(self, edge: Floats, outward: int, power: Slots) -> None:
        """Where a store may be past its floor or its ceiling, it has no `power` that takes it that way.

        `outward` is -1 for the floor, and 1 for the ceiling.
        """
        model, tanks, matrix = self.model, self.model.problem.tanks, self.model.matrix
        own = np.flatnonzero(np.isin(self.tank, power.owner) & tanks.is_store[self.tank])
        limit = outward * self._scaled(edge[self.tank])[own]
        farthest = outward * (matrix.columns.upper if outward > 0 else matrix.columns.lower)[self.level[own]]
        may_pass = np.isin(self.tank[own], self.tank[own[farthest > limit + self.give[own] / 1000]])
        if not may_pass.any():
            return
        own, limit = own[may_pass], limit[may_pass]
        tank = self.tank[own]
        most_past = np.maximum(farthest[may_pass] - limit, 0)
        past = matrix.add_columns(len(own), 0, most_past)
        matrix.add_each((self.level[own], outward), (past, -1), upper=limit, give=self.give[own])

        # Only what happens at rest takes it further out. This keeps the relaxation from using the room.
        keep, is_first = tanks.keep[tank], np.diff(tank, prepend=-1) != 0
        at_rest = outward * (tanks.series[tanks.drift[tank], self.slot[own]] - (1 - keep) * edge[tank])
        growth = at_rest.clip(0) / self.scale[tank] + is_first * keep * (-limit).clip(0)
        matrix.add_each(
            (past, 1), (np.roll(past, 1), -keep * ~is_first), upper=growth, give=self.give[own] * (1 - keep)
        )

        power = power.take(np.flatnonzero(np.isin(power.owner, tank)))
        cell = own.searchsorted(self.cell[power.owner, power.slot])
        model.choices.add_pairs(past[cell], most_past[cell], power.column, matrix.columns.upper[power.column])

        def read(schedule: Schedule, values: Floats) -> None:
            values[past[cell]] = values[power.column] == 0

        model.readers.append(read)
