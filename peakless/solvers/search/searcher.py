"""One thread's search: construct, smooth, and then repair towards ever better targets."""

import math
from collections.abc import Iterator
from itertools import count, takewhile

import numpy as np

from peakless.model.arrays import NONE
from peakless.model.objective import sign_of
from peakless.runtime.run import Run
from peakless.solvers.search import filling, pricing
from peakless.solvers.search.construction import construct
from peakless.solvers.search.repair import repair, score
from peakless.solvers.search.smoothing import Smoothing
from peakless.solvers.search.snapshot import Snapshot, adopt, to_schedule
from peakless.solvers.search.state import NO_LIMIT, PEAK_ROW
from peakless.solvers.search.workspace import Workspace

# Many jobs average out their own noise, and need fewer sweeps to smooth.
SMOOTHING_SWEEPS, SWEEPS_FOR_MANY, MANY_JOBS = 30, 12, 3_000
FIRST_LEGAL_SWEEPS = 10
PATIENCE = 60  # sweeps of repair without a gain; it grows with each round that fails
MORE_PATIENCE = 1.5
SWEEPS_BETWEEN_OFFERS = 3  # checking a schedule costs about a sweep
MOST_CELLS_SMOOTHED = 8_000_000  # rows times slots; smoothing needs several more tables of that size
# On a long horizon, the highest slots have nothing to do with each other. Repair then
# aims at a share of the gap, and so works on many at once. The share halves after some sweeps without a gain.
FIRST_STRIDE, STRIDE_PATIENCE = 0.5, 1.0
FILLING_SHARE = 3  # times the repair's work
FIRST_LEGAL_WEIGHT = 100  # times the usual weights, so that overload outweighs the objective
MOST_HORIZON_CUT = 0.5  # of the gap in the makespan, in one round
LEAST_GAIN = 1e-10  # of the score; less is the noise of a sum
HALF_A_UNIT = 0.5  # a gain of a whole watt or slot always counts


class Searcher:
    """Scores are the run's values, with throughput's sign turned so that less is always better."""

    def __init__(self, run: Run, seed: int) -> None:
        self.run = run
        self.objective = run.problem.objective
        self.first = run.best.schedule if run.best else None  # another engine's, to start from
        self.space = Workspace(run.problem, seed, self.first)
        self.state, self.scale = self.space.state, self.space.scale
        self.random = np.random.default_rng(seed % 2**64)
        self.smoothing = Smoothing(self.state, self.scale)
        self.smoothing_sweeps = SWEEPS_FOR_MANY if len(run.problem.jobs) >= MANY_JOBS else SMOOTHING_SWEEPS
        self.prices = np.zeros(self.state.load.shape)
        self.unit = self.space.peak_step() if self.objective == "peak" else 1
        self.preferring = run.problem.jobs.preferred_start != NONE
        self.sign = sign_of(run.problem)
        self.found: Snapshot | None = None  # better than the run's best, and not yet offered
        self.found_score = math.inf
        self.offered_at = -math.inf
        self.filling_work = 0
        # Where jobs trade runs, a price on usage helps only some requests, so every other thread drops it.
        self.drops_usage_price = seed % 2 == 1

    @property
    def iterations(self) -> float:
        return (self.space.work + self.filling_work) / self.scale.sweep_work

    @property
    def best(self) -> float:
        return min(self.found_score, self.sign * self.run.best.value if self.run.best else math.inf)

    def start(self) -> None:
        """Gets a first schedule, if the limits allow a greedy one."""
        if self.first is not None:
            adopt(self.state, self.first)
            return
        construct(self.space, self.run)
        self._keep_if_best()
        self.offer()

    def steps(self) -> Iterator[None]:
        """Goes on for ever, unless no schedule can be better. Call `offer` when you stop taking steps."""
        packing = filling.steps(self.run, self.random) if filling.applies(self.run.problem) else None
        for _ in self._rounds():
            if self.space.work - self.offered_at > SWEEPS_BETWEEN_OFFERS * self.scale.sweep_work:
                self.offer()
            yield
            while packing and self.filling_work < FILLING_SHARE * self.space.work:
                self.offer()
                self.filling_work += next(packing)
                yield

    def offer(self) -> None:
        if self.found is not None:
            self.run.offer(to_schedule(self.state.jobs, self.found), "search")
            self.found, self.offered_at = None, self.space.work

    def _keep_if_best(self) -> None:
        value = score(self.state)
        if value < _just_under(self.best):
            self.found = Snapshot.of(self.state)
            self.found_score = value

    def _rounds(self) -> Iterator[None]:
        if self.best == math.inf:
            yield from self._first_legal()
        if self.preferring.any() and self.objective == "peak":
            yield from self._adjust()
        if self.objective == "makespan":
            yield from self._shorten()
        else:
            yield from self._descend()

    def _first_legal(self) -> Iterator[None]:
        """Fits in what the greedy start left out, with no thought for the objective."""
        pricing.prepare_repair(self.state, self.scale, self.prices)
        self.state.control["move_chance"] = self.state.rows["usage_share"] = 0
        self.state.weight[:] *= FIRST_LEGAL_WEIGHT
        order = self.space.in_order(self.scale.energy)
        yield from self.space.sweep(order[self.state.places["node"][order] == NONE])
        yield from self._repair(FIRST_LEGAL_SWEEPS, enough=NO_LIMIT)

    def _adjust(self) -> Iterator[None]:
        """Moves only the jobs at the peak. If that meets the target gap, a re-plan changes few jobs."""
        pricing.prepare_repair(self.state, self.scale, self.prices)
        self.state.control["move_chance"] = self.state.rows["usage_share"] = 0
        until = self.space.work + self.smoothing_sweeps * self.scale.sweep_work
        yield from takewhile(lambda _: self.space.work < until, self._repair(self.smoothing_sweeps))

    def _descend(self) -> Iterator[None]:
        for round_number in count():
            yield from self._smooth()
            pricing.prepare_repair(self.state, self.scale, self.prices)
            if self.drops_usage_price and self.state.control["pairs"][0]:
                self.state.rows["usage_share"] = 0
            if self.objective == "cost" and self.smoothing.peak_price:
                # Whole jobs need a little more than the smooth peak; each round tries another margin.
                margin = self.random.random() * self.state.rows["typical_draw"][PEAK_ROW]
                pricing.set_target_peak(self.state, math.ceil(self.smoothing.peak + margin))
            # Smoothing may find a far lower peak that breaks some limit. Every other round holds on to it.
            ceiling = NO_LIMIT if round_number % 2 else self.state.load[PEAK_ROW].max()
            yield from self._repair(PATIENCE * MORE_PATIENCE**round_number, ceiling=ceiling)

    def _shorten(self) -> Iterator[None]:
        """Each round cuts the horizon by a share of the gap: more after a success, less after a failure."""
        share = MOST_HORIZON_CUT
        patience = float(PATIENCE)
        soonest = self.space.soonest_finish()
        met_target = False  # if so, a cut of one slot needs only a little repair
        while (best := self.best) > soonest:
            step = 0
            if best < math.inf:
                gap = best - max(self.run.bound, soonest)
                step = max(int(share * gap), 1)
            target = min(best - step, self.run.problem.slots)
            pricing.prepare_repair(self.state, self.scale, self.prices)
            yield from self.space.sweep(self.space.finish_by(target))
            if step > 1 or not met_target:
                yield from self._smooth()
                pricing.prepare_repair(self.state, self.scale, self.prices)
            yield from self._repair(patience, enough=target)
            met_target = self.best <= target
            if met_target:
                share = min(2 * share, MOST_HORIZON_CUT)
            else:
                share /= 2
                if step <= 1:
                    patience *= MORE_PATIENCE
            yield

    def _smooth(self) -> Iterator[None]:
        if self.state.load.size > MOST_CELLS_SMOOTHED:
            return
        pricing.reset(self.state, self.scale)
        for sweep in range(self.smoothing_sweeps):
            self.smoothing.reprice(sweep / (self.smoothing_sweeps - 1))
            yield from self.space.sweep(self.space.shuffled(self.random))
            self._keep_if_best()
            yield
        self.prices = self.smoothing.marginal_prices()

    def _repair(self, sweeps: float, enough: float = -math.inf, ceiling: float = NO_LIMIT) -> Iterator[None]:
        """Ends once the work of so many sweeps has brought nothing, or the best score is `enough`."""
        space = self.space
        state = self.state
        patience = sweeps * self.scale.sweep_work
        gained_at = yielded_at = strode_at = space.work
        takes_strides = space.is_long and self.run.bound > -math.inf and not self.preferring.any()
        stride = FIRST_STRIDE if takes_strides else 0.0
        while space.work - gained_at < patience and (best := self.best) > enough:
            state.control["to_beat"] = _just_under(best)
            if self.objective == "peak":
                if space.work - max(gained_at, strode_at) > STRIDE_PATIENCE * self.scale.sweep_work:
                    stride = stride / 2
                    strode_at = space.work
                pricing.set_target_peak(state, self._target_peak(best, stride, ceiling))
            if repair(state, int(min(space.slice, patience))):
                self._keep_if_best()
                gained_at = space.work
            if space.work - yielded_at >= space.slice:
                yielded_at = space.work
                yield

    def _target_peak(self, best: float, stride: float, ceiling: float) -> float:
        """Under the best peak by the share `stride` of the gap, and by at least one step of the powers."""
        if best == math.inf:
            return ceiling
        step = max(stride * (best - self.run.bound), self.unit) if stride else self.unit
        return min(math.ceil(best - step), ceiling)


def _just_under(value: float) -> float:
    if value == math.inf:
        return value
    return value - min(LEAST_GAIN * abs(value), HALF_A_UNIT)
