"""The first rounding (Armbruster et al., section 2.3): sample configurations, forget whose runs they were,
and match the jobs to those runs afresh. The paper calls them slots; here they are openings."""

from dataclasses import dataclass

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from peakless.model.arrays import NONE, Ints
from peakless.model.lists import ragged
from peakless.solvers.published.throughput.blocks import Partition
from peakless.solvers.published.throughput.configuration_lp import Configuration, Runs
from peakless.solvers.published.throughput.instance import Instance, Kinds

_MOST_PAIRS = 2_000_000  # of a kind and an opening; past this, a random share of them is tried


@dataclass(frozen=True)
class Openings:
    """Stretches of time on one station, each with room for one job."""

    start: Ints
    end: Ints
    kind: Ints  # that of the run it was made from


def sample(block: list[Configuration], stations: int, random: np.random.Generator) -> Ints:
    """How many stations get each configuration: its weight, rounded up or down to be right on average.

    One draw serves all stations: draws of their own would pick some configurations twice and miss others.
    """
    reach = np.cumsum([configuration.weight for configuration in block])
    return np.diff(np.minimum(np.floor(reach + random.random()), stations), prepend=0).astype(np.int64)


def sample_openings(
    runs: Runs,
    blocks: list[list[Configuration]],
    partition: Partition,
    stations: int,
    random: np.random.Generator,
) -> Openings:
    """An opening takes in the idle time after its run too, which only lets more jobs fit."""
    rows: list[int] = []
    starts: list[int] = []
    ends: list[int] = []
    run_start = runs.start.tolist()
    borders = partition.blocks.tolist()
    for number, block in enumerate(blocks):
        for configuration, copies in zip(block, sample(block, stations, random).tolist(), strict=True):
            if copies:
                cuts = [run_start[row] for row in configuration.runs[1:]]
                rows += configuration.runs * copies
                starts += [borders[number], *cuts] * copies
                ends += [*cuts, borders[number + 1]] * copies
    return Openings(np.array(starts, np.int64), np.array(ends, np.int64), runs.kind[rows])


def match(instance: Instance, openings: Openings, random: np.random.Generator) -> Ints:
    """A start for as many jobs as can have an opening of their own.

    Equal jobs and equal openings are counted, which makes the matching a flow.
    """
    starts = np.full(len(instance), NONE)
    kinds = instance.kinds
    size = instance.slots + 1
    if not len(openings.start):
        return starts
    keys, group, room = np.unique(
        openings.start * size + openings.end, return_inverse=True, return_counts=True
    )
    opens, closes = np.divmod(keys, size)
    kind, opening = _candidates(kinds, opens, closes, random)
    own_kind, own_opening = np.divmod(np.unique(openings.kind * len(keys) + group), len(keys))
    kind = np.append(kind, own_kind)
    opening = np.append(opening, own_opening)
    start = np.maximum(opens[opening], kinds.window_start[kind])
    fits = start + kinds.length[kind] <= np.minimum(closes[opening], kinds.window_end[kind])
    kind = kind[fits]
    opening = opening[fits]
    start = start[fits]

    flow = _most_flow(kinds.count, room, kind, opening)
    order = np.argsort(kind.repeat(flow), kind="stable")
    matched = np.bincount(kind.repeat(flow), minlength=len(kinds))
    jobs_by_kind = np.argsort(kinds.of_job, kind="stable")
    first_of_kind = kinds.count.cumsum() - kinds.count
    starts[jobs_by_kind[ragged(first_of_kind, first_of_kind + matched)[1]]] = start.repeat(flow)[order]
    return starts


def _candidates(kinds: Kinds, opens: Ints, closes: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Pairs of a kind and an opening, among them all that fit. The openings are sorted by `opens`."""
    first = np.searchsorted(np.maximum.accumulate(closes), kinds.window_start + kinds.length)
    near = np.maximum(np.searchsorted(opens, kinds.window_end - kinds.length, "right") - first, 0)
    stride = max(-(-int(near.sum()) // _MOST_PAIRS), 1)
    skipped = random.integers(stride, size=len(kinds))
    tried = -(-(near - skipped) // stride)
    kind, step = ragged(0, tried)
    return kind, (first + skipped)[kind] + step * stride


def _most_flow(supply: Ints, room: Ints, kind: Ints, opening: Ints) -> Ints:
    """The flow on each pair."""
    kinds = len(supply)
    nodes = len(supply) + len(room)
    source = nodes
    sink = nodes + 1
    network = SimpleMaxFlow()
    pairs = network.add_arcs_with_capacity(kind, kinds + opening, supply[kind])
    network.add_arcs_with_capacity(np.full(kinds, source), np.arange(kinds), supply)
    network.add_arcs_with_capacity(np.arange(kinds, nodes), np.full(len(room), sink), room)
    network.solve(source, sink)
    return np.asarray(network.flows(pairs), np.int64)
