"""What each node and meter may have to carry, in the horizon and in the rest of the billing period."""

from functools import cached_property

import numpy as np

from peakless.doubt.arrivals import Arrivals
from peakless.doubt.demands import Demands
from peakless.doubt.hold import Outlook, Rest
from peakless.doubt.stores import Stores
from peakless.forecast.calendar import DAY_MINUTES, SATURDAY
from peakless.model.arrays import ENERGY, NONE, SITE, UNLIMITED, Flags, Floats, Ints
from peakless.model.doubt import SCENARIOS, Doubt
from peakless.model.loads import node_loads, sum_intervals
from peakless.model.meters import SITE_METER
from peakless.model.phases import PHASES
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import drawn_energy
from peakless.model.tariff import DemandCharge

PAST_DAYS = 28  # that the rest of a period is made up of
MEMORY_DAYS = 14  # a past day that is so much older is 1 / e as likely to come again
NEXT_PERIOD_DAYS = 30  # the length of the period after `billing_end`
UNYIELDING = 0.5  # the share of a surprise in arrivals that the cars cannot make up for by giving way
HEAT_SHIFT_MINUTES = 480  # heaters are taken to be free to shift their energy within so long


class Outlooks:
    """`schedule` is one for the expected series. It says what the jobs and the heaters draw."""

    def __init__(self, problem: Problem, schedule: Schedule, stores: Stores) -> None:
        self._problem, self._schedule, self._stores = problem, schedule, stores
        self._doubt = problem.doubt or _no_doubt(problem)
        self._row = {node: row for row, node in enumerate(self._doubt.nodes.tolist())}
        self._arrivals = None if problem.past is None else Arrivals(problem.past, problem.horizon)
        self._slots_a_day = DAY_MINUTES / problem.horizon.slot_minutes
        self.limits = _limits_of(problem)
        meters = problem.counted
        self._meters_below: dict[int, list[int]] = {}
        for node, above in zip(meters.node.tolist(), meters.above.tolist(), strict=True):
            self._meters_below.setdefault(above, []).append(node)

    @property
    def nodes(self) -> Ints:
        """Those whose load is in doubt."""
        return self._doubt.nodes

    def is_doubtful(self, node: int) -> bool:
        return node in self._row

    def errors(self, node: int) -> Floats:
        """[scenario, slot]. The site's include those of its reserve."""
        if node not in self._row:
            return np.zeros((SCENARIOS, self._problem.slots))
        errors = self._doubt.errors[self._row[node]].astype(np.float64)
        return errors + self._arrival_errors if node == SITE else errors

    def of_node(self, node: int) -> Outlook:
        """For its limits, which know no prices."""
        pool = self._stores.pool(self._stores.under(node))
        free, minutes = np.zeros((2, self._problem.slots)), self._problem.horizon.slot_minutes
        return Outlook(self._loads[node], self.errors(node), free, self._range(node), pool, minutes)

    def _range(self, node: int) -> Floats:
        least = -self._problem.network.export_capacity.get(node, np.full(self._problem.slots, np.inf))
        return np.array([least, self.limits[node]])

    def stores_of(self, meter: int) -> Ints:
        meters = self._problem.counted
        under = self._stores.under(int(meters.node[meter]))
        return under[meters.of_node[self._stores.nodes[under]] == meter]

    def of_meter(self, meter: int) -> Outlook:
        meters = self._problem.counted
        node, below = int(meters.node[meter]), self._meters_below.get(meter, [])
        metered_below = self._loads[below].sum(axis=0)
        return Outlook(
            expected=self._loads[node] - metered_below,
            errors=self.errors(node) - sum(self.errors(each) for each in below),
            prices=np.array([meters.import_price[meter], meters.export_price[meter]]),
            limits=self._range(node) - metered_below,
            pool=self._stores.pool(self.stores_of(meter)),
            slot_minutes=self._problem.horizon.slot_minutes,
            has_jobs=meter in self._meters_with_jobs,
        )

    def rest_of(self, charge: DemandCharge) -> Rest | None:
        """None if its period ends within the horizon, or if no history speaks of it."""
        problem, cell_minutes = self._problem, self._doubt.cell_minutes
        end = problem.billing_end
        if (charge.interval != NONE).argmax() >= end:
            end += NEXT_PERIOD_DAYS * self._slots_a_day
        days = (end - problem.slots) / self._slots_a_day
        if days <= 0 or not len(past := self._past_of(charge.meter)):
            return None
        start = problem.horizon.start
        since_midnight = (start.hour * 60 + start.minute) // cell_minutes
        # Today's hours so far complete the oldest day.
        loads = np.roll(past, since_midnight).reshape(-1, DAY_MINUTES // cell_minutes)
        return Rest(
            days=days,
            horizons=end / problem.slots - 1,
            loads=loads,
            metered=np.roll(self._metered_cells(charge), since_midnight),
            weights=self._weights(len(loads), days),
            slots_a_cell=cell_minutes / problem.horizon.slot_minutes,
        )

    @cached_property
    def _meters_with_jobs(self) -> set[int]:
        problem = self._problem
        nodes = np.append(problem.jobs.nodes.items, problem.tanks.node[~problem.tanks.is_store])
        meters = set(np.unique(problem.counted.of_node[nodes]).tolist())
        return meters if self._arrivals is None else meters | {SITE_METER}

    @cached_property
    def _arrival_errors(self) -> Floats | float:
        if self._arrivals is None or self._problem.reserve is None:
            return 0.0
        return UNYIELDING * self._arrivals.surprises()[:, None] * self._problem.reserve

    @cached_property
    def _loads(self) -> Floats:
        """[node, slot]: the schedule's, without the pooled stores and with the reserve."""
        problem, schedule = self._problem, self._schedule
        power = schedule.tank_power
        if power is not None:
            power = power.copy()
            power[self._stores.rows] = 0
        others = Schedule(
            schedule.node, schedule.job, schedule.start, schedule.end, schedule.power, tank_power=power
        )
        loads = node_loads(problem, others).astype(np.float64)
        if problem.reserve is not None:
            loads[SITE] += problem.reserve
        if len(problem.counted) == 1:
            loads[SITE] = self._levelled(loads[SITE])
        return loads

    def _levelled(self, load: Floats) -> Floats:
        """The site's `load` with energy jobs and heaters as flat as can be, since they give way."""
        problem, schedule = self._problem, self._schedule
        jobs, tanks, slots = problem.jobs, problem.tanks, problem.slots
        free = jobs.shape == ENERGY
        energy = np.minimum(drawn_energy(problem, schedule), jobs.energy)  # a wish sets no peak
        demands = Demands.within(jobs.window_start, jobs.window_end, energy, jobs.mode_power.first).sampled()
        load = load - sum_intervals(slots, schedule.start, schedule.end, schedule.power * free[schedule.job])
        if schedule.tank_power is not None and not tanks.is_store.all():
            heating = schedule.tank_power[~tanks.is_store].sum(axis=0)
            first = np.arange(0, slots, max(HEAT_SHIFT_MINUTES // problem.horizon.slot_minutes, 1))
            power = np.full(len(first), tanks.max_power[~tanks.is_store].sum())
            spells = Demands.within(
                first, np.append(first[1:], slots), np.add.reduceat(heating, first), power
            )
            demands = demands.joined(spells)
            load -= heating
        return demands.levelled(load, 0)[0] if len(demands) else load

    def _past_of(self, meter: int) -> Floats:
        """[cell]: whole days up to the horizon's start. Load that has no history counts with its mean."""
        problem, doubt = self._problem, self._doubt
        node, below = int(problem.counted.node[meter]), self._meters_below.get(meter, [])
        cells_a_day = DAY_MINUTES // doubt.cell_minutes
        arrivals = self._arrivals if meter == SITE_METER else None
        cells = min(doubt.past.shape[1], PAST_DAYS * cells_a_day)
        if not cells and arrivals is not None:
            cells = min(arrivals.days, PAST_DAYS) * cells_a_day
        past = np.zeros(cells)
        for each, sign in ((node, 1), *((each, -1) for each in below)):
            past += sign * problem.network.base[each].mean()
            if each in self._row and doubt.past.shape[1]:
                row = self._row[each]
                past += sign * (doubt.past[row, -cells:] - doubt.expected[row].mean())
        if arrivals is None or not cells:
            return past
        return arrivals.levelled_on(past, doubt.cell_minutes / problem.horizon.slot_minutes)

    def _metered_cells(self, charge: DemandCharge) -> Flags:
        """For a day from the horizon's start on: the times at which the charge counts on some day."""
        cell_minutes, slot_minutes = self._doubt.cell_minutes, self._problem.horizon.slot_minutes
        metered = np.full(DAY_MINUTES // cell_minutes, (charge.interval != NONE).all())
        minutes = np.flatnonzero(charge.interval != NONE)[:, None] * slot_minutes
        cells = (minutes + np.arange(0, slot_minutes, cell_minutes)) // cell_minutes
        metered[cells % len(metered)] = True
        return metered

    def _weights(self, past_days: int, days: float) -> Floats:
        """Recent days weigh more, and weekends as much as there are weekends left."""
        horizon = self._problem.horizon
        weights = np.exp(np.arange(past_days) / MEMORY_DAYS)
        weekend = (horizon.start.weekday() + np.arange(-past_days, 0)) % 7 >= SATURDAY
        if weekend.any() and not weekend.all():
            left = (horizon.time(horizon.slots).weekday() + np.arange(np.ceil(days))) % 7 >= SATURDAY
            weights[weekend] *= left.mean() / weights[weekend].sum()
            weights[~weekend] *= (1 - left.mean()) / weights[~weekend].sum()
        return weights / weights.sum()


def _no_doubt(problem: Problem) -> Doubt:
    """For a site whose series are certain, though its arrivals are not."""
    errors = np.zeros((1, SCENARIOS, problem.slots), np.float32)
    expected = np.zeros((1, problem.slots))
    cell_minutes = 60 if problem.horizon.slot_minutes >= 60 else 15
    return Doubt(np.array([SITE]), errors, expected, np.zeros((1, 0), np.float32), cell_minutes)


def _limits_of(problem: Problem) -> Floats:
    """[node, slot]: the most net load, or inf. A fuse counts as if its phases were loaded alike."""
    network = problem.network
    limits = np.where(network.capacity == UNLIMITED, np.inf, network.capacity)
    for node, watts in network.fuse.items():
        limits[node] = np.minimum(limits[node], PHASES * watts)
    return limits
