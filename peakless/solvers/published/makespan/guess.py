"""Guesses where the boxes stand. The papers try every placement; here CP-SAT picks one.

Lengths are rounded up to whole layers, and boxes start on a layer (Jansen and Thöle, Lemmas 6 and 12).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

import numpy as np
from ortools.sat.python import cp_model

from peakless.model.arrays import NONE, UNLIMITED, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.cp_sat import solve_guess
from peakless.solvers.published.makespan.bottom_left import bottom_left
from peakless.solvers.published.makespan.boxes import Box
from peakless.solvers.published.makespan.first_fit import list_schedule
from peakless.solvers.published.makespan.workload import Blocks, Placement, Row, Workload, shortest

FEW_MODES = 12  # of one job, up to which each number of layers keeps one


@dataclass(frozen=True)
class Guess:
    """A row a box."""

    start: Ints
    end: Ints
    module: Ints
    width: Ints
    item: Ints  # of the workload: the mode picked for the box's one job, or NONE
    bound: int  # on the makespan of the real jobs; 0 if the model proves none


@dataclass(frozen=True)
class _Shape:
    width: int
    length: int
    shortest: int  # of the modes that it stands for
    item: int = NONE


def guess_places(
    run: Run, workload: Workload, boxes: list[Box], makespan: int, layer: int, conflicts: int
) -> Guess | None:
    """Places the boxes to end as near to `makespan`, a lower bound, as it can. None if time runs out."""
    greedy = _greedy(run, workload.row, boxes, layer)
    if greedy is None:
        return None
    least_area = workload.least(workload.widths.items * workload.lengths.items)
    unboxed = int(least_area.sum()) - sum(int(least_area[box.jobs].sum()) for box in boxes)
    latest = max(greedy.makespan + _layers(unboxed, workload.row.capacity * layer), _layers(makespan, layer))
    shapes = [_shapes_of(workload, box, layer, latest * layer, run.problem.settings.epsilon) for box in boxes]
    model = _Model(workload.row, boxes, shapes, greedy, range(makespan // layer, latest + 1), layer, unboxed)
    solver = solve_guess(
        model.model, run.problem.settings.seed, conflicts, run.seconds_left() / 2, run.out_of_time
    )
    if solver is None:
        return None
    picked = [
        next(shape for shape, used in zip(own, uses, strict=True) if solver.boolean_value(used))
        for own, uses in zip(shapes, model.uses, strict=True)
    ]
    start = np.array([solver.value(start) * layer for start in model.starts], np.int64)
    return Guess(
        start,
        start + np.array([_layers(shape.length, layer) * layer for shape in picked], np.int64),
        np.array([solver.value(module) for module in model.modules], np.int64),
        np.array([shape.width for shape in picked], np.int64),
        np.array([shape.item for shape in picked], np.int64),
        _bound(shapes, layer, round(solver.best_objective_bound)),
    )


def _greedy(run: Run, row: Row, boxes: list[Box], layer: int) -> Placement | None:
    """A placement to start from, in layers."""
    width, layers, stations = (
        np.array([(box.width, _layers(box.length, layer), box.stations) for box in boxes], np.int64)
        .reshape(-1, 3)
        .T.copy()
    )
    if row.stations != UNLIMITED and (stations > 1).any():
        # A list schedule gives a box one station, so its width must stand for both limits.
        width = np.maximum(width, -(-stations * row.capacity // row.stations))
    blocks = Blocks(row, width, layers, np.zeros_like(width))
    orders = blocks.longest_first(), blocks.widest_first(), blocks.largest_first()
    if row.adjacent:
        return shortest(bottom_left(run, blocks, order, np.full(len(blocks), NONE)) for order in orders)
    return shortest(list_schedule(blocks, order) for order in orders)


def _shapes_of(workload: Workload, box: Box, layer: int, longest: int, epsilon: float) -> list[_Shape]:
    """The modes of a box's one job, thinned by rounded length as in Jansen and Thöle, Section 6.2.

    Of those up to `longest` that round to the same length, the narrowest stands for all. Where there are
    many, lengths also round to powers of 1 + `epsilon` / 2. The mode that the box has now is always kept.
    """
    if len(box.jobs) > 1:
        return [_Shape(box.width, box.length, box.length)]
    job = box.jobs[0]
    items = range(workload.widths.offsets[job], workload.widths.offsets[job + 1])
    modes = sorted(zip(workload.lengths[job].tolist(), workload.widths[job].tolist(), items, strict=True))
    modes = [mode for mode in modes if mode[0] <= longest]

    def rounded(length: int) -> int:
        layers = _layers(length, layer)
        return layers if len(modes) <= FEW_MODES else int(math.log(layers, 1 + epsilon / 2))

    shapes: list[_Shape] = []
    for _, group in groupby(modes, lambda mode: rounded(mode[0])):
        alike = list(group)
        length, width, item = min(alike, key=lambda mode: mode[1])
        if not shapes or width < shapes[-1].width:
            shapes.append(_Shape(width, length, alike[0][0], item))
    if all((shape.width, shape.length) != (box.width, box.length) for shape in shapes):
        item = next(item for length, width, item in modes if (width, length) == (box.width, box.length))
        shapes.append(_Shape(box.width, box.length, box.length, item))
    return shapes


def _layers(length: int, layer: int) -> int:
    return -(-length // layer)


def _bound(shapes: list[list[_Shape]], layer: int, fewest_layers: int) -> int:
    """Stretch an optimal schedule until every rounded job fits its place: the model allows that schedule.

    So the optimum, stretched, ends after all but the last of the layers that the model needs. That holds
    only if each box is one job.
    """
    every = [shape for own in shapes for shape in own]
    if any(shape.item == NONE for shape in every):
        return 0
    stretch = max(
        (Fraction(_layers(shape.length, layer) * layer, shape.shortest) for shape in every), default=1
    )
    return math.floor((fewest_layers - 1) * layer / stretch) + 1


class _Model:
    def __init__(
        self,
        row: Row,
        boxes: list[Box],
        shapes: list[list[_Shape]],
        greedy: Placement,
        ends: range,
        layer: int,
        unboxed: int,
    ) -> None:
        """The last box ends at one of `ends`, in layers. `unboxed` is the area of all other jobs."""
        self.row = row
        self.layer = layer
        self.latest = ends[-1]
        self.model = cp_model.CpModel()
        self.starts: list[cp_model.IntVar] = []
        self.modules: list[cp_model.IntVar] = []
        self.uses: list[list[cp_model.IntVar]] = []
        self.runs: list[cp_model.IntervalVar] = []
        self.spans: list[cp_model.IntervalVar] = []

        self.end = self.model.new_int_var(ends[0], ends[-1], "")
        for number, (box, own) in enumerate(zip(boxes, shapes, strict=True)):
            self._add_box(box, own, int(greedy.start[number]), int(greedy.module[number]))

        every = [(box, shape) for box, own in zip(boxes, shapes, strict=True) for shape in own]
        self.model.add_cumulative(self.runs, [shape.width for _, shape in every], self.row.capacity)
        if self.row.stations != UNLIMITED:
            self.model.add_cumulative(self.runs, [box.stations for box, _ in every], self.row.stations)
        if self.row.adjacent:
            self.model.add_no_overlap_2d(self.runs, self.spans)
        # The modes must leave area for the jobs in no box.
        areas = [shape.width * _layers(shape.length, layer) for _, shape in every]
        boxed = cp_model.LinearExpr.weighted_sum([used for uses in self.uses for used in uses], areas)
        self.model.add(boxed + unboxed // layer <= self.row.capacity * self.end)
        self.model.minimize(self.end)

    def _add_box(self, box: Box, shapes: list[_Shape], greedy_start: int, greedy_module: int) -> None:
        model = self.model
        start = model.new_int_var(0, self.latest, "")
        module = model.new_int_var(0, self.row.capacity - 1 if self.row.adjacent else 0, "")
        uses = [model.new_bool_var("") for _ in shapes]
        model.add_exactly_one(uses)
        for shape, used in zip(shapes, uses, strict=True):
            layers = _layers(shape.length, self.layer)
            self.runs.append(model.new_optional_fixed_size_interval_var(start, layers, used, ""))
            self.spans.append(model.new_optional_fixed_size_interval_var(module, shape.width, used, ""))
            model.add(start + layers <= self.end).only_enforce_if(used)
            model.add(module + shape.width <= self.row.capacity).only_enforce_if(used)
        model.add_hint(start, greedy_start)
        model.add_hint(module, greedy_module)
        own = [(shape.width, shape.length) for shape in shapes].index((box.width, box.length))
        model.add_hint(uses[own], True)
        self.starts.append(start)
        self.modules.append(module)
        self.uses.append(uses)
