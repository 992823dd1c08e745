"""A network with fewer buses and nearly the same load flow.

A model from a map has a bus at each bend of a cable. Spurs that feed nothing are cut off, and sections in a
row are joined. That is exact but for the cables' capacitance, so only short ones are touched.
"""

import math
from typing import Any

import numpy as np

from peakless.model.arrays import NONE, Ints

Dataset = dict[Any, Any]  # power-grid-model's: a structured array for each kind of component

MOST_VAR = 20.0  # of a line's charging power
RADIANS_A_SECOND = 2 * math.pi * 50
ADDED_UP = ("r1", "x1", "c1", "r0", "x0", "c0")
BUS_FIELDS = ("node", "from_node", "to_node", "node_1", "node_2", "node_3")


def reduced(dataset: Dataset, kept_ids: Ints) -> tuple[Dataset, Ints]:
    """The smaller data set, and for each line the one there that carries its current, or NONE."""
    # Sensors and faults may name what is dropped, and no load flow reads them.
    dataset = {kind: listed for kind, listed in dataset.items() if not kind.endswith(("sensor", "fault"))}
    if "line" not in dataset:
        return dataset, np.zeros(0, np.int64)
    lines = dataset["line"].copy()
    is_plain = _is_plain(dataset)
    fixed = set(kept_ids.tolist())
    for kind, listed in dataset.items():
        for field in set(BUS_FIELDS) & set(listed.dtype.names):
            fixed.update((listed[~is_plain] if kind == "line" else listed)[field].tolist())
    ends = np.stack((lines["from_node"], lines["to_node"]), axis=1).tolist()
    joined_to, dropped = _eliminate(ends, np.flatnonzero(is_plain).tolist(), fixed)

    carrier = np.array(joined_to)
    is_cut = carrier == NONE
    is_kept = carrier == np.arange(len(lines))
    for field in ADDED_UP:
        lines[field] = np.bincount(carrier[~is_cut], lines[field][~is_cut], len(lines))
    lines["from_node"], lines["to_node"] = np.array(ends).T
    buses = dataset["node"][~np.isin(dataset["node"]["id"], dropped)]
    position = np.where(is_cut, NONE, is_kept.cumsum()[carrier] - 1)
    return dataset | {"node": buses, "line": lines[is_kept]}, position


def _is_plain(dataset: Dataset) -> Any:
    lines, buses = dataset["line"], dataset["node"]
    order = np.argsort(buses["id"])
    volts = buses["u_rated"][order[np.searchsorted(buses["id"], lines["from_node"], sorter=order)]]
    charging = RADIANS_A_SECOND * np.maximum(lines["c1"], lines["c0"]) * volts**2
    is_closed = (lines["from_status"] == 1) & (lines["to_status"] == 1)
    return is_closed & (charging <= MOST_VAR) & (lines["from_node"] != lines["to_node"])


def _eliminate(ends: list[list[int]], plain: list[int], fixed: set[int]) -> tuple[list[int], list[int]]:
    """Moves `ends`. Returns the line that each has become part of, or NONE, and the buses that are gone."""
    lines_at: dict[int, set[int]] = {}
    for line in plain:
        for bus in ends[line]:
            lines_at.setdefault(bus, set()).add(line)
    joined_to = list(range(len(ends)))
    gone, dropped = [], []
    waiting = list(lines_at)
    while waiting:
        bus = waiting.pop()
        if bus in fixed or not 1 <= len(lines_at[bus]) <= 2:
            continue
        line, *others = sorted(lines_at[bus])
        far = sum(ends[line]) - bus
        if others and far in ends[others[0]]:  # the two are a ring
            continue
        lines_at[far].remove(line)
        lines_at[bus].clear()
        joined_to[line] = others[0] if others else NONE
        for other in others:
            ends[other][ends[other].index(bus)] = far
            lines_at[far].add(other)
        gone.append(line)
        dropped.append(bus)
        waiting.append(far)
    for line in reversed(gone):
        if joined_to[line] != NONE:
            joined_to[line] = joined_to[joined_to[line]]
    return joined_to, dropped
