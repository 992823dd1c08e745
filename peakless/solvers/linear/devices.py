"""The columns and rows of stores, heaters and curtailment."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.phases import BALANCED
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.model.tapers import tapers_under_minimum
from peakless.rounding import Draft
from peakless.solvers.linear.energy import SURPLUS_WEIGHT
from peakless.solvers.linear.levels import Levels
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model
from peakless.solvers.linear.runs import Switches, add_run_rules
from peakless.solvers.linear.switching import SwitchedPowers
from peakless.solvers.linear.tapers import TaperRows

GROUP_SLOTS = 12  # a dive settles one minimum power of a tank in each stretch this long


class Devices:
    """`taking`, `feeding` and `curtailing` are power columns by tank or generator."""

    def __init__(self, model: Model) -> None:
        self.model, problem = model, model.problem
        tanks, generators = problem.tanks, problem.generators
        port = model.rows.port_of(tanks.node, tanks.wiring)
        connected = tanks.connected.reshape(len(tanks), problem.slots)
        self.taking = self._add_power(port, connected * tanks.max_power[:, None], 1)
        self.feeding = self._add_power(port, connected * tanks.max_feed[:, None], -1)
        offered = generators.power.reshape(len(generators), problem.slots)
        self.curtailing = self._add_power(model.rows.port_of(generators.node, BALANCED), offered, 1)
        model.goals.waste.add(self.curtailing.column, 1)
        model.readers.append(self._read)
        if len(tanks):
            held = self._add_switching()
            self._add_feeding()
            levels = Levels(model, self.taking, self.feeding)
            tapered = np.flatnonzero(tanks.taper_slope[self.taking.owner])
            if tapered.size:
                TaperRows(model, tanks, levels.while_taking(self.taking.take(tapered))).hold_to_line(
                    held[tapered]
                )

    def _add_power(self, port: Ints, most: Ints, sign: int) -> Slots:
        owner, slot = np.nonzero(most)
        columns = self.model.add_power(port[owner], slot, most[owner, slot], sign)
        return Slots(owner, slot, columns, np.full(len(slot), float(sign)))

    def _add_switching(self) -> Ints:
        """Minimum powers and the rules on runs. Returns `SwitchedPowers.held` for each slot of `taking`."""
        model, tanks, taking = self.model, self.model.problem.tanks, self.taking
        slots = model.problem.slots
        group = len(model.problem.jobs) + 1 + taking.owner * slots + taking.slot // GROUP_SLOTS
        has_flag = (has_run_rules(tanks) | tapers_under_minimum(tanks))[taking.owner]
        lazy = ~has_flag & (tanks.min_power[taking.owner] > 1)
        model.choices.add_switched(
            taking.column[lazy], tanks.min_power[taking.owner[lazy]] / model.unit, group[lazy]
        )

        held = np.full(len(has_flag), NONE)
        if not (has_flag.any() or has_run_rules(tanks).any()):
            return held
        tank, slot = taking.owner[has_flag], taking.slot[has_flag]
        on = model.add_flags(group[has_flag])
        model.matrix.columns.lower[on[slot < tanks.must_run[tank]]] = 1
        steps = np.ones(len(on), np.int64)
        held[has_flag] = SwitchedPowers(
            model, tanks, tank, taking.column[has_flag], on, steps, group[has_flag]
        ).held
        add_run_rules(model.matrix, tanks, self._switches(tank, slot, on))
        return held

    def _switches(self, tank: Ints, slot: Ints, on: Ints) -> Switches:
        """With a flag that is always 0 for each slot in which a tank with rules on its runs must be off."""
        problem = self.model.problem
        ruled = np.flatnonzero(has_run_rules(problem.tanks))
        flags = np.full(len(ruled) * problem.slots, NONE)
        own = np.isin(tank, ruled)
        flags[ruled.searchsorted(tank[own]) * problem.slots + slot[own]] = on[own]
        flags[flags == NONE] = self.model.matrix.add_columns(len(flags) - int(own.sum()), 0, 0)
        row, every_slot = np.divmod(np.arange(len(flags)), problem.slots)
        return Switches(ruled[row], every_slot, np.zeros_like(row), np.full_like(row, problem.slots), flags)

    def _add_feeding(self) -> None:
        model, tanks, taking, feeding = self.model, self.model.problem.tanks, self.taking, self.feeding
        most = model.matrix.columns.upper
        first = len(model.problem.jobs) + 1
        one, other = taking.column[tanks.max_feed[taking.owner] > 0], feeding.column
        other = other[tanks.max_power[feeding.owner] > 0]
        model.choices.add_pairs(one, most[one], other, most[other])
        # A watt fed out counts as much as one curtailed, so no store burns energy to curtail less.
        model.goals.waste.add(feeding.column, 1)
        model.goals.waste.add(taking.column, SURPLUS_WEIGHT)
        model.courses += [replace(part, owner=first + part.owner) for part in (taking, feeding)]
        if model.problem.objective == "cost":
            model.goals.value.add(feeding.column, tanks.wear[feeding.owner] * model.unit)

    def _read(self, schedule: Schedule, values: Floats) -> None:
        tables = schedule.tank_power, schedule.tank_power, schedule.curtailed
        for part, table in zip((self.taking, self.feeding, self.curtailing), tables, strict=True):
            if table is not None:
                values[part.column] = (
                    np.maximum(table[part.owner, part.slot] * part.factor, 0) / self.model.unit
                )

    def completed(self, draft: Draft, values: Floats) -> Draft:
        """The draft with the devices' powers."""
        problem, unit = self.model.problem, self.model.unit
        power, curtailed = (
            np.zeros((len(kind), problem.slots)) for kind in (problem.tanks, problem.generators)
        )
        for part, table in (self.taking, power), (self.feeding, power), (self.curtailing, curtailed):
            table[part.owner, part.slot] += values[part.column] * part.factor * unit
        return replace(
            draft, tank_power=power if len(power) else None, curtailed=curtailed if len(curtailed) else None
        )
