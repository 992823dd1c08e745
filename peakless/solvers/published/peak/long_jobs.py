"""The linear program for long jobs: how much power of each length starts where.

Deppert et al., §5.4; Gálvez et al., Lemma 10 and Appendix C. The papers guess a few starts and then solve
it; here it gets all the candidate starts and picks among them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import NONE, Floats, Ints
from peakless.solvers.published.grouping import geometric_groups
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.placing import fill_in_order

NEGLIGIBLE_SHARE = 1e-9
GRID = 60  # has many divisors, so a half, a third, ... of the horizon loses nothing


@dataclass(frozen=True)
class Containers:
    """Where the jobs of one group may start, and how much of the group's power at each place."""

    jobs: Ints
    starts: Ints
    power: Floats


# The jobs of each group, and for each one block as long as its longest job.
Groups = tuple[list[Ints], Blocks]


def linear_groups(blocks: Blocks, count: int) -> Groups:
    """Gálvez et al., Lemma 10: the pile of jobs, longest first, is cut into layers of equal power.

    A pile with few lengths is cut between those.
    """
    order = falling(blocks.length)
    power = blocks.power[order]
    label = blocks.length[order]
    if len(np.unique(label)) > count:
        label = (power.cumsum() - power) * count // power.sum()
    return _groups(blocks, order, label)


def geometric_length_groups(blocks: Blocks, epsilon: float) -> Groups:
    """Deppert et al., §5.4."""
    order = falling(blocks.length)
    _, longest = geometric_groups(blocks.length, blocks.power, blocks.slots, epsilon)
    return _groups(blocks, order, longest.searchsorted(blocks.length[order]))


def _groups(blocks: Blocks, order: Ints, label: Ints) -> Groups:
    firsts = np.flatnonzero(np.diff(label, prepend=-1))
    members = [order[first:end] for first, end in pairwise([*firsts, len(order)])]
    power = np.array([blocks.power[jobs].sum() for jobs in members], np.int64)
    return members, Blocks(power, blocks.length[order[firsts]], blocks.slots)


def group_count(effort: Effort) -> int:
    """For linear grouping."""
    return min(round(3 / effort.rounding), 64)


def candidate_starts(blocks: Blocks, load: Ints, most: int) -> Ints:
    """Lemma 19 of Gálvez et al.: after a left-pushing, a job starts where the load falls or a job ends.

    If these are too many, a grid stands in for them, with the rows of the heaviest jobs.
    """
    slots = blocks.slots
    reached = np.concatenate(([True], np.diff(load) < 0))
    for length in np.unique(blocks.length).tolist():
        while length < slots:
            reached[length:] |= reached[:-length].copy()
            length *= 2
    if reached.sum() <= most:
        return np.flatnonzero(reached)
    heaviest = blocks.length[falling(blocks.power * blocks.length)[:4]]
    rows = [np.arange(0, slots, length)[: most // 4] for length in heaviest]
    return np.unique(np.concatenate((np.arange(most) * slots // most, *rows)))


def spread(blocks: Blocks, load: Ints, effort: Effort) -> tuple[Ints, Floats, float]:
    """The lowest peak on top of `load` if each block may be cut into thinner ones.

    Gives the candidate starts, the share of each block at each of them, and the peak.
    """
    points = candidate_starts(blocks, load, GRID * int(np.clip(0.2 / effort.rounding, 1, 4)))
    count = len(points)
    unit = blocks.bound
    block, point = np.nonzero(points + blocks.length[:, None] <= blocks.slots)
    after = points.searchsorted(points[point] + blocks.length[block])

    # A row a point says how the spare room under the peak changes there, which takes two entries a column
    # where the load itself would take one for each point covered. Then comes a row a block.
    rises = np.diff(np.maximum.reduceat(load, points), prepend=0) / unit
    sides = np.concatenate((-rises, np.ones(len(blocks))))
    program = Program()
    program.add_rows(len(sides), sides, sides)
    power = blocks.power[block] / unit
    rows = np.column_stack((point, after, count + block))
    values = np.column_stack((power, -power * (after < count), np.ones(len(block))))
    program.add_columns(Sparse.of_table(rows, values))
    spare = np.arange(count)
    changes = np.column_stack((np.ones(count), -1.0 * (spare + 1 < count)))
    program.add_columns(Sparse.of_table(np.column_stack((spare, spare + 1)), changes))
    program.add_columns(Sparse.of_table([[0]], -1), cost=1)

    solution = effort.solve(program)
    shares = np.zeros((len(blocks), count))
    shares[block, point] = solution[: len(block)]
    return points, shares / shares.sum(axis=1, keepdims=True), solution[-1] * unit


def build_containers(grouped: Groups, load: Ints, effort: Effort) -> tuple[list[Containers], float]:
    """Containers for long jobs on top of `load`, group by group, and the peak of them all."""
    members, groups = grouped
    if not members:
        return [], float(load.max())
    points, shares, peak = spread(groups, load, effort)
    used = shares > NEGLIGIBLE_SHARE
    return [
        Containers(jobs, points[used[group]], shares[group, used[group]] * groups.power[group])
        for group, jobs in enumerate(members)
    ], peak


def fill_containers(blocks: Blocks, groups: list[Containers]) -> Ints:
    """Starts for the jobs that lie wholly in one container. At most one a container is left over."""
    starts = blocks.unplaced()
    for containers in groups:
        chosen, _ = fill_in_order(blocks.power[containers.jobs], containers.power)
        starts[containers.jobs] = np.where(chosen == NONE, NONE, containers.starts[chosen])
    return starts
