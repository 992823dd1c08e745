"""The 5/4 + epsilon algorithm of Armbruster et al., section 3: the better of two roundings of one LP.

Matching loses little on jobs whose window lies in one block, and assignment little on the others.
"""

from collections.abc import Iterator

import numpy as np

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.throughput.assignment import assign
from peakless.algorithms.throughput.block_lp import by_matching, offer_roundings
from peakless.algorithms.throughput.blocks import Partition
from peakless.algorithms.throughput.configuration_lp import Runs
from peakless.algorithms.throughput.queue import Queue
from peakless.problem import Ints
from peakless.run import Run


def solve(run: Run) -> None:
    offer_roundings(run, "block-lp-refined", [by_matching, by_assignment])
    earn_ratio(run, 5 / 4 + run.problem.settings.epsilon)


def by_assignment(
    queue: Queue, runs: Runs, partition: Partition, random: np.random.Generator
) -> Iterator[Ints]:
    while True:
        yield assign(queue, runs, partition, random)
