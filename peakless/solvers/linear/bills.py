"""Each meter's import and export, and all that depends on them: the peak, the bills and the grid switches."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.loads import node_loads
from peakless.model.meters import with_reserve
from peakless.model.schedule import Schedule
from peakless.model.tariff import STEP_TOLERANCE, Commitment, DemandCharge, Steps
from peakless.solvers.linear.devices import Devices
from peakless.solvers.linear.grid_switches import add_grid_switches
from peakless.solvers.linear.limits import Limits
from peakless.solvers.linear.model import Model, Sum

FIRST_STEP_GROUP = 2**40  # each stepped charge is a group of choices, after those of the jobs and devices


class Metering:
    """A meter's net load in each slot is `imported` less `exported`. Tables are [meter, slot]."""

    def __init__(self, model: Model, limits: Limits, devices: Devices) -> None:
        self.model = model
        problem = model.problem
        self.meters = problem.meters
        meter_of_port = self.meters.of_node[model.rows.port_nodes]
        base = self.meters.loads(problem.network.base)
        self.reserve = with_reserve(np.zeros(base.shape), problem.reserve) / model.unit

        least, most = self._load_range(base, meter_of_port)
        self.most_in = np.maximum(most, 0) / model.unit
        self.most_out = np.maximum(-least, 0) / model.unit
        self.imported = self._add_flow(self.most_in)
        self.exported = self._add_flow(self.most_out)
        cells = np.arange(base.size).reshape(base.shape)
        model.matrix.add_rows(
            base.size,
            (cells, self.imported, 1),
            (cells, self.exported, -1),
            (cells[meter_of_port[limits.port], limits.slot], limits.load, -1),
            lower=base.ravel() / model.unit,
            upper=base.ravel() / model.unit,
        )

        self._step_flags: list[tuple[DemandCharge, Steps, Ints]] = []
        peak = self._add_peak()
        model.goals.peak.add(peak, model.unit)
        if problem.objective == "peak":
            self._aim_at_peak(peak)
        if problem.objective == "cost":
            self._add_bills()
        add_grid_switches(
            model, limits, devices, (self.imported, self.exported), (self.most_in, self.most_out)
        )
        model.readers.append(self._read)

    def _load_range(self, base: Ints, meter_of_port: Ints) -> tuple[Floats, Floats]:
        least, most = base.astype(float), base.astype(float)
        np.add.at(least, meter_of_port, self.model.reach[0])
        np.add.at(most, meter_of_port, self.model.reach[1])
        low, high = self.model.rows.range_of(self.meters)
        return np.maximum(least, low), np.minimum(most, high)

    def _add_flow(self, most: Floats) -> Ints:
        upper = np.where(most > 0, np.inf, 0)
        return self.model.matrix.add_columns(most.size, 0, upper.ravel()).reshape(most.shape)

    def _add_peak(self) -> Ints:
        """Of the whole site."""
        matrix = self.model.matrix
        peak = matrix.add_columns(1, -np.inf, np.inf)
        slot = np.arange(self.model.problem.slots)
        sign = self.model.problem.load_sign
        terms = (slot, peak, 1), (slot, self.imported, -sign), (slot, self.exported, sign)
        matrix.add_rows(len(slot), *terms, lower=self.reserve.sum(axis=0))
        return peak

    def _aim_at_peak(self, peak: Ints) -> None:
        model = self.model
        floor = model.problem.counted.charges[0].billed_peak
        if floor > -np.inf:
            counted = model.matrix.add_columns(1, floor / model.unit)
            model.matrix.add_each((counted, 1), (peak, -1), lower=0)
            peak = counted
        model.goals.value.add(peak, model.unit)

    def _add_bills(self) -> None:
        model, meters = self.model, self.meters
        value = model.goals.value
        value.add(self.imported, meters.import_price * model.unit)
        value.add(self.exported, -meters.export_price * model.unit)
        self._forbid_both_ways()
        for commitment in meters.commitments:
            self._add_commitment(commitment)
        for charge in meters.charges:
            billed = self._add_billed_peak(charge)
            if charge.steps is None:
                value.add(billed.columns, billed.factors * charge.rate * model.unit)
                value.constant -= charge.rate * charge.already_billed
            else:
                self._add_steps(charge, charge.steps, billed)

    def _forbid_both_ways(self) -> None:
        """Where export pays more than import costs, the LP would do both at once."""
        concave = self.meters.export_price > self.meters.import_price
        imported, most_in = self.imported[concave], self.most_in[concave]
        exported, most_out = self.exported[concave], self.most_out[concave]
        self.model.matrix.columns.upper[imported] = most_in
        self.model.matrix.columns.upper[exported] = most_out
        self.model.choices.add_pairs(imported, most_in, exported, most_out)

    def _add_commitment(self, commitment: Commitment) -> None:
        matrix, unit = self.model.matrix, self.model.unit
        slot = np.flatnonzero(commitment.over + commitment.under)
        over = matrix.add_columns(len(slot))
        under = matrix.add_columns(len(slot))
        load = (self.imported[commitment.meter, slot], 1), (self.exported[commitment.meter, slot], -1)
        agreed = commitment.watts[slot] / unit
        matrix.add_each(*load, (over, -1), (under, 1), lower=agreed, upper=agreed)
        self.model.goals.value.add(over, commitment.over[slot] * unit)
        self.model.goals.value.add(under, commitment.under[slot] * unit)

    def _add_billed_peak(self, charge: DemandCharge) -> Sum:
        """The sum of the k highest days is the least of k times a threshold plus what each has above it."""
        matrix, billed = self.model.matrix, Sum()
        known = np.zeros(charge.day.max(initial=0) + 1)
        known[0] = charge.billed_peak
        known = np.append(known, charge.past_peaks) / self.model.unit
        days = len(known)
        if charge.top_days == 1:
            peaks = matrix.add_columns(1, known.max()).repeat(days)
            billed.add(peaks[:1], 1)
        else:
            peaks = matrix.add_columns(days, known)
            above = matrix.add_columns(days)
            threshold = matrix.add_columns(1)
            matrix.add_each((above, 1), (threshold.repeat(days), 1), (peaks, -1), lower=0)
            billed.add(threshold, 1)
            billed.add(above, 1 / charge.top_days)
        self._hold_intervals_under(charge, peaks[charge.day])
        return billed

    def _hold_intervals_under(self, charge: DemandCharge, ceilings: Ints) -> None:
        slot = np.flatnonzero(charge.interval != NONE)
        interval, count = charge.interval[slot], len(ceilings)
        share = 1 / charge.interval_slots
        reserved = share * np.bincount(interval, self.reserve[charge.meter, slot], count)
        self.model.matrix.add_rows(
            count,
            (np.arange(count), ceilings, 1),
            (interval, self.imported[charge.meter, slot], -share),
            (interval, self.exported[charge.meter, slot], share),
            lower=charge.before / self.model.unit + reserved,
        )

    def _add_steps(self, charge: DemandCharge, steps: Steps, billed: Sum) -> None:
        """A flag for each step that can be reached. One is set, and the billed peak stays within it."""
        model = self.model
        most_load = (self.most_in + self.reserve)[charge.meter] * model.unit
        highest = charge.billed(charge.day_peaks(most_load))
        reachable = slice(steps.holding(charge.already_billed), steps.holding(highest) + 1)
        within = Steps(steps.up_to[reachable], steps.price[reachable])
        flags = model.add_flags(np.full(len(within.price), FIRST_STEP_GROUP + len(self._step_flags)))
        model.matrix.add_rows(1, (0, flags, 1), lower=1, upper=1)
        room = np.minimum(within.up_to, highest) / model.unit
        terms = (0, billed.columns, billed.factors), (0, flags, -room)
        model.matrix.add_rows(1, *terms, upper=0, give=STEP_TOLERANCE / model.unit)
        model.goals.value.add(flags, within.price - within.price[0])
        self._step_flags.append((charge, within, flags))

    def _read(self, schedule: Schedule, values: Floats) -> None:
        problem, unit = self.model.problem, self.model.unit
        loads = self.meters.loads(node_loads(problem, schedule))
        values[self.imported] = np.maximum(loads, 0) / unit
        values[self.exported] = np.maximum(-loads, 0) / unit
        counted = with_reserve(loads, problem.reserve)
        for charge, steps, flags in self._step_flags:
            step = steps.holding(charge.billed(charge.day_peaks(counted[charge.meter])))
            values[flags[min(step, len(flags) - 1)]] = 1
