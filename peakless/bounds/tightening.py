"""Raises the bound to that of the time-indexed LP, and past it where `whole_jobs` or `chains` applies."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, islice
from weakref import WeakSet

from peakless.bounds import chains, whole_jobs
from peakless.bounds.groups import SHAPING
from peakless.bounds.layers import in_layers, may_layer
from peakless.bounds.multipliers import Multipliers
from peakless.bounds.overload import prove_impossible, raise_makespan
from peakless.bounds.pace import Pace
from peakless.bounds.pooling import pooled_values
from peakless.bounds.relaxation import EPSILON, Relaxation
from peakless.bounds.resources import limited_resources
from peakless.bounds.rounding import value_rounding
from peakless.bounds.rows import Charges, Rows
from peakless.bounds.scope import TAKES
from peakless.bounds.setups import too_many_setups
from peakless.bounds.weights import SlotWeights
from peakless.model.arrays import SITE, Floats
from peakless.model.features import Feature
from peakless.model.windows import Windows
from peakless.runtime.run import Run

# How near to the LP is near enough, relative to its value. A small LP is solved to the last digits, since
# a float bound must be that exact to prove a schedule optimal.
NEAR, EXACT = 1e-4, 1e-11
GAP_PARTS = 50  # near enough is also within one part in so many of the gap
RESIDUAL_PARTS = 10  # with a residual of one part in so many of that, nothing moves any more
SETTLED_OVERLOAD, SETTLED_ROUNDS = 0.05, 30
SMALL_WORK = 2_000_000
MOST_POOLED = 50_000  # jobs; pooling cannot be interrupted
FIRST_LOOK = 12  # slices for a proof that nothing fits, before the bound has its turn

_WEIGHTS_AT_THE_LP: WeakSet[Run] = WeakSet()


def tighten(run: Run) -> Iterator[None]:
    """Yields after each slice of work, and returns when the bound will not rise further.

    While the run has no schedule, it also looks for prices that prove that there is none.
    """
    if not run.problem.features <= TAKES:
        return
    if run.best is None and (conflict := too_many_setups(run.problem)):
        run.infeasible = conflict
        return
    proof = prove_impossible(run)
    yield from islice(proof, FIRST_LOOK)
    if run.infeasible is None and len(run.problem.jobs) and not run.out_of_time():
        objectives = {"peak": _peak, "cost": _cost, "throughput": _throughput, "makespan": raise_makespan}
        yield from objectives[run.problem.objective](run)
    yield from proof


def finish_certificate(run: Run) -> None:
    """Lets the slot weights catch up, in the time left, when another bound has ended a solve for the peak."""
    problem = run.problem
    best = run.best
    target_gap = problem.settings.target_gap
    # A schedule that is proven optimal is not kept waiting, unless the request asks for no gap at all.
    if (
        problem.objective != "peak"
        or not problem.features <= TAKES
        or best is None
        or (target_gap and not run.distance)
        or not run.good_enough()
    ):
        return
    steps = _raise_weights(run, SlotWeights(run))
    wanted = best.value - target_gap * abs(best.value)
    for _ in chain([None], steps):
        if run.bounds.get("slot_weights", -math.inf) >= wanted:
            return


def _raise_weights(run: Run, certificate: SlotWeights) -> Iterator[None]:
    def good_as_proven() -> float:
        proven = run.weights_bound
        return (
            min(certificate.rounded(proven), proven + NEAR * abs(proven)) if math.isfinite(proven) else proven
        )

    if run not in _WEIGHTS_AT_THE_LP and not run.out_of_time():
        yield from _converge(
            run, certificate.relaxation, lambda prices: certificate.try_prices(prices[0]), good_as_proven
        )
        if not run.out_of_time():
            _WEIGHTS_AT_THE_LP.add(run)


def _peak(run: Run) -> Iterator[None]:
    yield from _price_peak(run)
    if whole_jobs.applies(run.problem):
        yield from whole_jobs.raise_peak(run)


def _price_peak(run: Run) -> Iterator[None]:
    problem = run.problem
    certificate = SlotWeights(run)
    yield from _raise_weights(run, certificate)  # which is all there is to most requests
    rows = Rows.of(problem, Charges.of_peak(int(problem.network.base[SITE].max())))
    ignored = SHAPING | {Feature.ORDER, Feature.SETUPS}
    if run.distance == 0 or (not rows.has_limits and problem.features.isdisjoint(ignored)):
        return
    relaxation = _shaped_relaxation(run, rows)

    def prove(prices: Floats) -> float:
        if math.isfinite(bound := relaxation.bound(prices)):
            run.add_bound("slot_prices", certificate.rounded(bound))
        return bound

    yield from _converge(run, relaxation, prove, lambda: run.bound)


def _cost(run: Run) -> Iterator[None]:
    problem = run.problem
    windows = Windows.narrowed(run.problem)
    rows = Rows.of(problem, Charges.of_tariff(problem, windows))
    relaxation = _shaped_relaxation(run, rows)

    def prove(prices: Floats) -> float:
        if math.isfinite(bound := relaxation.bound(prices)) and bound > run.bound:
            run.add_bound("slot_prices", bound)
        return bound

    yield from _converge(run, relaxation, prove, lambda: run.bound)
    if run.distance and chains.applies(problem):
        yield from chains.price_links(run)


def _shaped_relaxation(run: Run, rows: Rows) -> Relaxation:
    problem = run.problem
    if may_layer(problem) and not (rows.tariff < 0).any():
        problem = in_layers(problem)[0]
    windows = Windows.narrowed(problem)
    return Relaxation(problem, windows, rows, windows.losses(0.0), run.out_of_time, shaped=True)


def _throughput(run: Run) -> Iterator[None]:
    problem = run.problem
    windows = Windows.narrowed(run.problem)
    yield from _price_values(run, windows, problem.jobs.value)
    if windows.needed[problem.jobs.after.items].all() or len(problem.jobs) > MOST_POOLED or run.over():
        return
    if resources := limited_resources(problem):
        scarcest = min(resources, key=lambda each: each.supply.sum(dtype=float) / max(each.need.sum(), 1))
        yield from _price_values(run, windows, pooled_values(problem.jobs, scarcest.need, windows.needed))


def _price_values(run: Run, windows: Windows, value: Floats) -> Iterator[None]:
    """Minimises the value that is lost, less all value: the served value, negated."""
    problem = run.problem
    rounded = value_rounding(run.problem)
    total = float(value[windows.long_enough].sum()) * (1 + 64 * EPSILON)
    rows = Rows.of(problem, Charges(constant=-total))
    if not rows.has_limits:
        return
    relaxation = Relaxation(problem, windows, rows, windows.losses(value), run.out_of_time, shaped=True)

    def prove(prices: Floats) -> float:
        if math.isfinite(bound := relaxation.bound(prices)):
            run.add_bound("slot_prices", rounded(-bound))
        return bound

    yield from _converge(run, relaxation, prove, lambda: -run.bound)


def _converge(
    run: Run, relaxation: Relaxation, prove: Callable[[Floats], float], known: Callable[[], float]
) -> Iterator[None]:
    """`prove` records what prices prove and returns it unrounded; `known` is the bound to beat."""
    multipliers = Multipliers(relaxation.groups, relaxation.rows)
    pace = Pace(multipliers, relaxation)
    best = -math.inf
    while not pace.exhausted and not run.out_of_time():
        yield
        if not pace.step():
            continue
        bound = max(prove(prices) for prices in pace.candidates())
        size = abs(multipliers.objective)
        near = EXACT * size
        if multipliers.rounds * multipliers.work > SMALL_WORK:
            near = max(near, min(NEAR * size, run.distance / GAP_PARTS))
        if bound > best + near:
            pace.note_progress()
        best = max(best, bound)
        # An overloaded schedule may be far under the LP while its prices are still low.
        settled = multipliers.overload < SETTLED_OVERLOAD or multipliers.rounds > SETTLED_ROUNDS
        if best == math.inf or multipliers.residual <= near / RESIDUAL_PARTS:
            return
        if settled and multipliers.objective - max(best, known()) <= near:
            return
