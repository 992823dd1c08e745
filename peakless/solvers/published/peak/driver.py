"""Connects an algorithm on plain blocks to a run: bounds, offers, the time limit and the guarantee."""

from collections.abc import Callable

from peakless.model.arrays import Ints
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.published.peak.blocks import Blocks
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.filling import left_fill
from peakless.solvers.published.peak.shelves import first_fit, next_fit

# Time held back for one quick algorithm and the checker, so that an algorithm cut short still answers.
RESERVE_SECONDS_A_JOB = 5e-7


def begin(run: Run) -> tuple[Blocks, Effort]:
    """Records T1 to T6. Every job must fit in the horizon."""
    blocks = Blocks.of(run.problem)
    settings = run.problem.settings
    for name, watts in blocks.bounds.items():
        run.add_bound(name, watts)
    seconds_left = clock(run, reserve=RESERVE_SECONDS_A_JOB * len(blocks))
    return blocks, Effort(settings.epsilon, settings.seed, seconds_left)


def offer(run: Run, starts: Ints, name: str) -> None:
    run.offer(Schedule.of_blocks(run.problem, starts), name)


def offer_quickest(run: Run, blocks: Blocks, effort: Effort) -> None:
    """Offers the best of the n log n algorithms, which is within 2 of the bound however little time is left.

    First fit comes first: on many jobs it is close at once, where left-fill has to search for its cap.
    """
    name = "ffdh"
    starts = first_fit(blocks.length, blocks.power, blocks.slots)[0]
    peak = blocks.peak(starts)
    others = {
        "left-fill": lambda: left_fill(blocks, effort),
        "nfdh": lambda: next_fit(blocks.length, blocks.power, blocks.slots)[0],
    }
    close_enough = (1 + run.problem.settings.target_gap) * blocks.bound
    for other, schedule in others.items():
        if peak <= 2 * blocks.bound and (effort.spent() or peak <= close_enough):
            break
        candidate = schedule()
        if (candidate_peak := blocks.peak(candidate)) < peak:
            name = other
            starts = candidate
            peak = candidate_peak
    offer(run, starts, name)


def run_proven(run: Run, name: str, schedule: Callable[[Blocks, Effort], Ints], ratio: float) -> None:
    """For an algorithm whose paper's proof covers it as built. The ratio is at least 2."""
    blocks, effort = begin(run)
    try:
        offer(run, schedule(blocks, effort), name)
    except TimeoutError:
        offer_quickest(run, blocks, effort)
    run.guarantee = ratio


def clock(run: Run, reserve: float) -> Callable[[], float]:
    return lambda: 0.0 if run.stop() else run.seconds_left() - reserve
