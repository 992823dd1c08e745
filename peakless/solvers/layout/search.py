"""The search's rounds: set a ceiling under the best value, lift what is over it, and repair."""

import math
from collections.abc import Generator, Iterator
from typing import Final, NamedTuple

import numpy as np

from peakless.model.arrays import NONE, SITE, UNLIMITED, Ints
from peakless.model.objective import cost_of, sign_of
from peakless.runtime.run import Run
from peakless.solvers.layout.moves import TIE_BREAK, remove_over_ceiling, replace_each, ruin_and_recreate
from peakless.solvers.layout.orders import Rule, building_order
from peakless.solvers.layout.setup import Template
from peakless.solvers.layout.state import COMPULSORY, NO_PRICE, State
from peakless.solvers.layout.transfer import load_schedule, to_schedule

# Work is counted by the kernels, in units of about one slot looked at.
SLICE_WORK: Final = 1_000_000
PASS_WORK: Final = 30_000_000  # what a pass over all jobs may spend on looking far from each one's focus
LEAST_PASS_REACH: Final = 64
PASS_WORK_A_SLOT: Final = 8  # of its reach, for each job
SLICE_WORK_A_JOB: Final = 5_000  # few jobs get shorter slices
CHECK_WORK_A_JOB: Final = 2_000  # the least work between two offers, which each pass the checker
FIRST_PATIENCE_SLICES, FIRST_PATIENCE_A_JOB = 4, 2_000  # together, the work of one repair
MOVES_TO_SWEEPS: Final = 3  # in work
LEAST_GAIN: Final = 1e-9  # of the value; less is the noise of a sum
BOUND_NOISE: Final = 1e-6  # a bound this far over a whole number is not rounded up
# What a slot of setup costs while building, and in a sweep under prices.
BUILDING_SETUP_WEIGHT, PRICED_SETUP_WEIGHT = 0.5, 0.01
FIRST_PEAK_SWEEPS: Final = 4
FIRST_STEP_DIVISOR: Final = 8  # of the gap
# Under a demand charge, the ceiling moves by shares of the peak that is charged for.
FIRST_CUT, LEAST_CUT = 0.4, 0.02
FIRST_SHIFT, SHIFT_GROWTH, LOWEST_SHIFT, HIGHEST_SHIFT = -0.1, 1.5, -0.5, 1
# Powers of ten, between which a round draws its shift, and its temperature in what a typical job is worth.
SHIFT_EXPONENTS: Final = (-3, 0)
TEMPERATURE_EXPONENTS: Final = (-3, -0.5)


class Setback(NamedTuple):
    """What a stage does after a round that fails."""

    patience_divisor: int  # patience grows by one part in so many
    restart_chance: float


WHILE_INCOMPLETE: Final = Setback(patience_divisor=8, restart_chance=0.25)
WHILE_DESCENDING: Final = Setback(patience_divisor=16, restart_chance=0.08)
WHILE_ANNEALING: Final = Setback(patience_divisor=8, restart_chance=0.1)
# Here most rounds fail for their ceiling, and not for want of time.
UNDER_DEMAND_CHARGE: Final = Setback(patience_divisor=32, restart_chance=0.1)


class Search:
    """One thread's search. Values are those of the run, with throughput's sign turned: less is better."""

    def __init__(self, run: Run, seed: int) -> None:
        self.run = run
        self.problem = run.problem
        self.random = np.random.default_rng(seed % 2**63)
        self.template = Template.of(run.problem)
        self.state = self._empty_state()
        self.count = len(run.problem.jobs)
        self.slice_work = min(SLICE_WORK, SLICE_WORK_A_JOB * self.count)
        self.patience = FIRST_PATIENCE_SLICES * self.slice_work + FIRST_PATIENCE_A_JOB * self.count

    def steps(self) -> Generator[None, None, None]:
        try:
            yield from self._rounds()
        except GeneratorExit:
            self._offer()
            raise

    def _rounds(self) -> Iterator[None]:
        # The first schedule is one slice however long it takes, so that any count of slices has it.
        for _ in self._build(Rule()):
            if self.run.out_of_time():
                self._offer()  # where jobs may be left out, those placed so far are a schedule
                return
        yield
        while self.run.best is None:
            yield from self._repair(self.patience, until_complete=True)
            if self.run.best is None:
                self.patience += self.patience // WHILE_INCOMPLETE.patience_divisor
                if self.random.random() < WHILE_INCOMPLETE.restart_chance:
                    yield from self._build(Rule.random(self.random))
        if self.problem.objective == "makespan":
            yield from self._bisect()
        if self.problem.objective in ("peak", "makespan"):
            yield from self._descend()
        else:
            yield from self._anneal()

    @property
    def _best(self) -> float:
        return sign_of(self.problem) * self.run.best.value if self.run.best else math.inf

    @property
    def _floor(self) -> int:
        """A ceiling under this cannot be met."""
        lowest = 0 if self.problem.objective == "makespan" else self.problem.network.base[SITE].max()
        if self.problem.objective == "cost":  # whose bound is money, and says nothing of the peak
            return math.ceil(lowest)
        return math.ceil(max(lowest, self.run.bound - BOUND_NOISE))

    def _value(self) -> float:
        """The state's value, or infinity while a compulsory job waits."""
        state = self.state
        load = self.state.slots["load"][:-1]
        if state.waiting_counts[COMPULSORY]:
            return math.inf
        if self.problem.objective == "peak":
            return float(load.max())
        if self.problem.objective == "cost":
            return cost_of(self.problem, np.ascontiguousarray(load))
        if self.problem.objective == "throughput":
            return -float(state.jobs["value"][state.jobs["waiting_at"] == NONE].sum())
        busy = np.flatnonzero(state.spare["stations"][SITE] < self.idle_stations)
        return float(busy[-1] + 1 if len(busy) else 0)

    def _empty_state(self) -> State:
        state = self.template.empty_state(int(self.random.integers(2**62)))
        self.idle_stations = state.spare["stations"][SITE, 0]
        self.offered_at = -math.inf
        return state

    def _offer(self, now: bool = True) -> None:
        """Offers the state if it is the best yet; unless `now`, only if the last check was long ago."""
        work = self.state.control.work
        if not now and work - self.offered_at < CHECK_WORK_A_JOB * self.count:
            return
        value = self._value()
        if value < math.inf and self._best - value > LEAST_GAIN * abs(value):
            self.run.offer(to_schedule(self.state, self.problem), "search")
            self.offered_at = work

    def _return_to_best(self) -> None:
        assert self.run.best is not None
        self.state = self._empty_state()
        load_schedule(self.state, self.problem, self.run.best.schedule)

    def _set_ceiling(self, ceiling: int) -> None:
        control = self.state.control
        if self.problem.objective == "makespan":
            control.last_end = ceiling
        else:
            control.power_ceiling = ceiling
        remove_over_ceiling(self.state, self.random.permutation(self.count))

    def _pass(self, jobs: Ints, time_weight: int, setup_weight: float) -> Iterator[int]:
        """Moves each job to its cheapest place, and yields how many are still to come.

        Where slots have no price, the cheapest is the earliest or, with a negative time_weight, the latest.
        """
        control = self.state.control
        if control.pricing == NO_PRICE:
            control.time_weight = time_weight
            control.area_weight = 1
        else:
            control.time_weight = time_weight * TIE_BREAK
            control.area_weight = 0
        control.setup_weight = setup_weight
        control.noise = 0
        control.temperature = 0
        control.reach = max(PASS_WORK // (PASS_WORK_A_SLOT * self.count), LEAST_PASS_REACH)
        while True:
            done = replace_each(self.state, jobs, SLICE_WORK)
            jobs = jobs[done:]
            if not len(jobs):
                return
            yield len(jobs)

    def _build(self, rule: Rule, ceiling: int = UNLIMITED, all_or_none: bool = False) -> Iterator[None]:
        """Starts afresh, and places the jobs one by one."""
        self.state = self._empty_state()
        self._set_ceiling(ceiling)
        # A class is kept on one station only if a ceiling says when to open the next.
        setup_weight = self.problem.slots if rule.by_class and ceiling < UNLIMITED else BUILDING_SETUP_WEIGHT
        for to_come in self._pass(building_order(self.template, rule, self.random), 1, setup_weight):
            if all_or_none and self.state.waiting_counts[COMPULSORY] > to_come:
                break
            yield
        self._offer()
        yield

    def _sweep(self) -> Iterator[None]:
        """Passes over all jobs. Without prices, this pushes them to one side, which gathers the free room."""
        state = self.state
        time_weight = int(self.random.choice([1, 1, -1]))
        if state.control.pricing == NO_PRICE:
            pieces = state.pieces[state.control.first_piece : state.control.unused_piece]
            turn = np.full(self.count + 1, UNLIMITED)
            turn[pieces["job"]] = pieces["start"] if time_weight > 0 else -pieces["end"]
            order = np.argsort(turn[:-1], kind="stable")
            setup_weight = float(self.problem.slots)
        else:
            order = self.random.permutation(self.count)
            setup_weight = PRICED_SETUP_WEIGHT
        for _ in self._pass(order, time_weight, setup_weight):
            yield

    def _repair(self, work: int, until_complete: bool, temperature: float = 0) -> Iterator[None]:
        """Makes moves, cooling from `temperature` to nothing, with sweeps for a part of the work."""
        control = self.state.control
        end = control.work + work
        next_sweep = control.work
        while control.work < end and not (until_complete and self.state.waiting_counts[COMPULSORY] == 0):
            if control.work >= next_sweep:
                began = control.work
                yield from self._sweep()
                next_sweep = control.work + MOVES_TO_SWEEPS * (control.work - began)
            else:
                control.temperature = temperature * ((end - control.work) / work) ** 2
                ruin_and_recreate(self.state, self.slice_work)
            self._offer(now=False)
            yield
        self._offer()
        yield

    def _bisect(self) -> Iterator[None]:
        """Looks for the shortest makespan that plain building meets, which is quick on many jobs."""
        low = self._floor
        while low < self._best:
            ceiling = low + int(self._best - low) // 3  # a failure ends early, and so costs less
            for rule in (Rule(by_class=True), Rule.random(self.random)):
                if self._best > ceiling:
                    yield from self._build(rule, ceiling, all_or_none=True)
            if self._best > ceiling:
                low = ceiling + 1
        self._return_to_best()

    def _descend(self) -> Iterator[None]:
        """Lowers the ceiling in steps that grow with success and shrink with failure."""
        if self.problem.objective == "peak":
            for _ in range(FIRST_PEAK_SWEEPS):
                yield from self._sweep()
                self._offer()
                yield
        step = max(int(self._best - self._floor) // FIRST_STEP_DIVISOR, 1)
        known = math.inf
        while self._best > self._floor:
            if self._best < min(known, self._value()):
                self._return_to_best()
            known = self._best
            ceiling = max(int(known) - step, self._floor)
            self._set_ceiling(ceiling)
            yield from self._repair(self.patience, until_complete=True)
            if self._value() <= ceiling:
                step = max(min(2 * step, int(self._best - self._floor) // 2), 1)
            elif step > 1:
                step = max(step // 4, 1)
            else:
                self.patience += self.patience // WHILE_DESCENDING.patience_divisor
                if self.random.random() < WHILE_DESCENDING.restart_chance:
                    yield from self._build(Rule.random(self.random), ceiling)

    def _shift_peak(self, share: float) -> None:
        """Sets the ceiling at the state's peak, plus this share of the part that is charged for."""
        assert self.problem.tariff is not None
        floor = max(self._floor, self.problem.tariff.billed_peak)
        peak = int(self.state.slots["load"][:-1].max())
        charged_for = max(peak - floor, self.state.jobs["top_power"].max())
        self._set_ceiling(max(peak + math.floor(share * charged_for), floor))

    def _cut_peak(self) -> Iterator[None]:
        """Lowers the peak for as long as that pays, with no more than sweeps to repair."""
        share = FIRST_CUT
        while share > LEAST_CUT:
            known = self._best
            self._shift_peak(-share)
            yield from self._sweep()
            self._offer()
            yield
            if self._best == known:
                share /= 2
                self._return_to_best()

    def _anneal(self) -> Iterator[None]:
        """Anneals in ever longer rounds. Under a demand charge, each tries another ceiling on the peak."""
        tariff = self.problem.tariff
        shift = FIRST_SHIFT
        worth = self.state.control.price_scale
        if self.problem.objective == "cost":
            worth *= self.state.jobs["top_power"].mean()
        charged = self.problem.objective == "cost" and tariff is not None and tariff.demand_charge > 0
        setback = UNDER_DEMAND_CHARGE if charged else WHILE_ANNEALING
        if charged:
            yield from self._cut_peak()
        while True:
            if self._best < self._value() - LEAST_GAIN * abs(self._best):
                if self.random.random() < setback.restart_chance:
                    yield from self._build(Rule.random(self.random))
                else:
                    self._return_to_best()
            known = self._best
            if charged:
                self._shift_peak(shift)
            temperature = worth * 10 ** self.random.uniform(*TEMPERATURE_EXPONENTS)
            yield from self._repair(self.patience, until_complete=False, temperature=temperature)
            if self._best < known:
                shift = min(max(SHIFT_GROWTH * shift, LOWEST_SHIFT), HIGHEST_SHIFT)
            else:
                shift = self.random.choice([-1, -1, 1]) * 10 ** self.random.uniform(*SHIFT_EXPONENTS)
                self.patience += self.patience // setback.patience_divisor
