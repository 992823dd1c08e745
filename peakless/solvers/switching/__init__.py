"""The last of the ties: heaters start less often, and stores turn less often between charging and feeding.

Slots of equal price can be taken in any order. So each device in turn goes on as it was for as long as its
level and the limits allow, by swapping powers with later slots.
"""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import Floats, Ints
from peakless.model.goal import switches_of
from peakless.model.loads import node_loads
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.runtime.subproblem import offer_if_legal
from peakless.solvers.switching.kernels import Course, lengthen_runs

REACH = 48  # slots
MOST_CELLS = 200_000  # tanks times slots
MOST_SLOTS_WITH_LOSSES = 1_000  # a swap then changes every later level


def wanted(run: Run) -> Ints:
    """The tanks that switch more than once, and have no further rule that a swap could break."""
    assert run.best is not None
    tanks, power = run.problem.tanks, run.best.schedule.tank_power
    if power is None or power.size > MOST_CELLS:
        return np.zeros(0, np.int64)
    switches = np.array(list(map(switches_of, power, tanks.is_store)))
    free = tanks.charge_from_grid & tanks.discharge_to_grid & ~has_run_rules(tanks) & (tanks.taper_slope == 0)
    is_quick = (tanks.keep == 1) | (run.problem.slots <= MOST_SLOTS_WITH_LOSSES)
    return np.flatnonzero((switches > 1) & free & is_quick)


def break_ties(run: Run, chosen: Ints) -> None:
    """Heaters and stores are offered apart, so that a refusal of the ones does not cost the others."""
    is_store = run.problem.tanks.is_store[chosen]
    for some in chosen[~is_store], chosen[is_store]:
        if some.size and run.best is not None:
            offer_if_legal(run, _Swapping(run, run.best.schedule).done_for(some), run.best.algorithm)


class _Swapping:
    def __init__(self, run: Run, schedule: Schedule) -> None:
        assert schedule.tank_power is not None
        problem = run.problem
        self.run = run
        self.schedule = schedule
        self.power = schedule.tank_power.copy()
        self.levels = problem.tanks.levels(self.power)
        self.tolerance = problem.tanks.tolerance
        self.sums = run.rows.sums(problem, schedule).astype(complex)
        self.loads = problem.counted.loads(node_loads(problem, schedule)).astype(float)

    def done_for(self, chosen: Ints) -> Schedule:
        for tank in chosen.tolist():
            if not self.run.out_of_time():
                self._lengthen_runs(tank)
        return replace(self.schedule, tank_power=self.power)

    def _lengthen_runs(self, tank: int) -> None:
        tanks, meters, rows = self.run.problem.tanks, self.run.problem.counted, self.run.rows
        port = rows.port_of(tanks.node[tank], tanks.wiring[tank])
        own = slice(rows.rows.offsets[port], rows.rows.offsets[port + 1])
        counted, factors = rows.rows.items[own], rows.factors[own, None]
        meter = meters.of_node[tanks.node[tank]]
        rise, fall = self._room(counted, factors)
        if any(charge.meter == meter for charge in meters.charges):
            rise = np.minimum(rise, self.loads[meter].max() - self.loads[meter])

        level, tolerance = self.levels[tank], self.tolerance[tank] / 2
        # A store that is outside its range may stay there, and one that is inside stays inside.
        low = np.maximum(tanks.series[tanks.low[tank]], tanks.floor[tank])
        high = np.minimum(tanks.series[tanks.high[tank]], tanks.ceiling[tank])
        course = Course(
            power=self.power[tank].copy(),
            connected=np.array(tanks.connected[tank]),
            gain=np.array(tanks.series[tanks.gain[tank]]),
            level=level.copy(),
            low=np.minimum(low - tolerance, level - tolerance / 1000),
            high=np.maximum(high + tolerance, level + tolerance / 1000),
            rise=rise,
            fall=fall,
            load=self.loads[meter].copy(),
            import_price=np.array(meters.import_price[meter]),
            export_price=np.array(meters.export_price[meter]),
        )
        is_store = tanks.is_store.item(tank)
        lengthen_runs(course, tanks.keep.item(tank), tanks.spend.item(tank), is_store, REACH)
        if switches_of(course.power, is_store) < switches_of(self.power[tank], is_store):
            self.sums[counted] += factors * (course.power - self.power[tank])
            self.loads[meter] = course.load
            self.power[tank] = course.power

    def _room(self, counted: Ints, factors: np.ndarray) -> tuple[Floats, Floats]:
        """The watts by which a power with these factors may rise, and by which it may fall."""
        rows, sums = self.run.rows, self.sums[counted]
        circle = rows.circle[counted, None]
        above = rows.high[counted] - np.where(circle, np.abs(sums), sums.real)
        below = np.where(circle, above, sums.real - rows.low[counted])
        rising = factors.real > 0
        rise = np.where(rising, above, below) / np.abs(factors)
        fall = np.where(rising, below, above) / np.abs(factors)
        return rise.min(axis=0, initial=np.inf).clip(0), fall.min(axis=0, initial=np.inf).clip(0)


def warm_up() -> None:
    """Compiles the kernel, or loads it from the cache."""
    floats = [np.zeros(1) for _ in Course._fields[2:]]
    lengthen_runs(Course(np.zeros(1, np.int64), np.ones(1, bool), *floats), 1.0, 1.0, True, REACH)
