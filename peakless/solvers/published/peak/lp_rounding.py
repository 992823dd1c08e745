"""`lp-rounding`: Gálvez et al., Appendix C, for jobs that are all small beside the peak."""

import math
from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.runtime.run import Run, WantedRatio
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.filling import Filler, left_fill
from peakless.solvers.published.peak.long_jobs import Containers, build_containers, group_count, linear_groups
from peakless.solvers.published.peak.placing import in_the_dips
from peakless.solvers.published.peak.schemes import Schedules, run_scheme

ROUNDINGS = 8  # where the paper's premise holds, each succeeds at least half of the time
MOST_REDRAWS = 1_500
REDRAWN_JOBS = 3  # on average, in one redraw
TOLERANCE = 1.2  # a redraw is built on if its load above the cap is at most this much worse


def solve(run: Run) -> WantedRatio:
    return run_scheme(run, "lp-rounding", schedules, 1 + run.problem.settings.epsilon)


def narrow_share(epsilon: float) -> float:
    """The share of the horizon up to which Lemma 12 can fill a job in.

    The paper ends at 1 + 5 times its own epsilon, and uses the lemma with an alpha of 4 times that.
    """
    alpha = 4 * epsilon / 5
    return alpha / (2 * (alpha + 1))


def schedules(blocks: Blocks, effort: Effort) -> Iterator[Schedules]:
    is_long = blocks.length > narrow_share(effort.epsilon) * blocks.slots
    long = blocks[is_long]
    groups = linear_groups(long, group_count(effort))
    containers, peak = build_containers(groups, np.zeros(blocks.slots, dtype=np.int64), effort)
    cap = int((1 + effort.epsilon / 5) * max(peak, blocks.bound))
    rng = np.random.default_rng([effort.seed % 2**64, effort.thorough])

    def finish(drawn: Ints) -> Ints:
        starts = blocks.unplaced()
        starts[is_long] = add_dropped(long, alter(long, drawn, cap), effort)
        return Filler(blocks, starts, effort, movable=is_long).lowest()

    for _ in range(ROUNDINGS if len(long) else 1):
        starts = finish(sample(long, containers, rng))
        yield {"rounding with alterations": starts}

    # Outside the premise, few draws of all jobs at once are good, so the second try redraws a few at a time.
    last_excess = math.inf
    for _ in range(min(4 * len(long) ** 2, MOST_REDRAWS) if effort.thorough else 0):
        redrawn = rng.random(len(long)) < REDRAWN_JOBS / len(long)
        candidate = finish(np.where(redrawn, sample(long, containers, rng), starts[is_long]))
        excess = float(np.linalg.norm(np.maximum(blocks.load(candidate) - cap, 0)))
        if excess <= TOLERANCE * last_excess:
            starts = candidate
            last_excess = excess
        yield {"redrawing a few jobs": candidate}


def sample(blocks: Blocks, groups: list[Containers], rng: np.random.Generator) -> Ints:
    """Draws each job's start with the probability that the linear program gives it."""
    starts = blocks.unplaced()
    for group in groups:
        starts[group.jobs] = rng.choice(group.starts, len(group.jobs), p=group.power / group.power.sum())
    return starts


def alter(blocks: Blocks, starts: Ints, cap: int) -> Ints:
    """Goes through the starts from left to right, and drops the smallest jobs that would pass `cap`."""
    kept = blocks.unplaced()
    ending = np.zeros(blocks.slots + 1, dtype=np.int64)
    order = falling(blocks.power)
    order = order[falling(blocks.slots - starts[order])]
    points, firsts = np.unique(starts[order], return_index=True)
    for point, jobs in zip(points, np.split(order, firsts)[1:], strict=True):
        jobs = jobs[blocks.power[jobs].cumsum() <= cap - ending[point + 1 :].sum()]
        kept[jobs] = point
        np.add.at(ending, point + blocks.length[jobs], blocks.power[jobs])
    return kept


def add_dropped(blocks: Blocks, kept: Ints, effort: Effort) -> Ints:
    """The dropped jobs go on top by Corollary 7, or in the dips if that is lower."""
    starts = kept.copy()
    dropped = kept == NONE
    starts[dropped] = left_fill(blocks[dropped], effort)
    return min(starts, in_the_dips(blocks, kept, effort), key=blocks.peak)
