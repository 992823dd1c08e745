"""Packs rectangles into a box that they fill by at most half.

Steinberg, "A Strip-Packing Algorithm with Absolute Performance Bound 2". Each of four rules places
some rectangles or cuts the box in two, and leaves boxes that meet the condition in `fits` again.

The sides of a box are exact fractions, because a rounded side could break that condition. Its corner
is a whole number: rectangles of whole sizes never reach past the whole part of a side.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations
from math import floor

import numpy as np

from peakless.model.arrays import Ints

Side = int | Fraction


def fits(widths: Ints, heights: Ints, box_width: Side, box_height: Side) -> bool:
    """Steinberg's condition. It is sufficient for a packing, not necessary."""
    return _meets_condition(*_measure(widths, heights), box_width, box_height)


def least_height(widths: Ints, heights: Ints, box_width: int) -> int:
    """The lowest box that `fits`: at most twice the tallest rectangle or twice the mean height."""
    widest, tallest, area = _measure(widths, heights)
    enough = 2 * max(tallest, -(-area // box_width))
    return bisect_left(
        range(enough), True, key=lambda height: _meets_condition(widest, tallest, area, box_width, height)
    )


def pack(
    widths: Ints, heights: Ints, box_width: Side, box_height: Side, stop: Callable[[], bool] = lambda: False
) -> tuple[Ints, Ints]:
    """The left and the bottom edge of each rectangle. Sizes are at least 1.

    Raises ValueError unless the rectangles meet `fits`, and TimeoutError once `stop` says so.
    """
    if not fits(widths, heights, box_width, box_height):
        raise ValueError(
            f"the rectangles miss Steinberg's condition for a box of {box_width} by {box_height}"
        )
    across = _Axis(widths.tolist(), [0] * len(widths))
    up = _Axis(heights.tolist(), [0] * len(widths))
    whole = _Box(
        (widths * heights).tolist(),
        _Span(across, 0, Fraction(box_width)),
        _Span(up, 0, Fraction(box_height)),
        list(range(len(widths))),
    )
    boxes = [whole]
    while boxes:
        if stop():
            raise TimeoutError
        boxes += _divide(boxes.pop())
    return np.array(across.positions, dtype=np.int64), np.array(up.positions, dtype=np.int64)


def _measure(widths: Ints, heights: Ints) -> tuple[int, int, int]:
    return int(widths.max(initial=0)), int(heights.max(initial=0)), int(widths @ heights)


def _meets_condition(widest: int, tallest: int, area: int, width: Side, height: Side) -> bool:
    overhang = max(2 * widest - width, 0) * max(2 * tallest - height, 0)
    return widest <= width and tallest <= height and 2 * area <= width * height - overhang


@dataclass(slots=True)
class _Axis:
    sizes: list[int]
    positions: list[int]


@dataclass(slots=True)
class _Span:
    """A box's extent along one axis."""

    axis: _Axis
    start: int
    length: Fraction

    def part(self, divisor: int) -> int:
        """The least whole size that is at least the length over `divisor`."""
        return -(-self.length.numerator // (self.length.denominator * divisor))

    def first(self, length: Fraction) -> "_Span":
        return _Span(self.axis, self.start, length)

    def beyond(self, length: Side) -> "_Span":
        return _Span(self.axis, self.start + floor(length), self.length - length)


@dataclass(slots=True)
class _Box:
    areas: list[int]  # of all rectangles, not only of `items`
    across: _Span
    up: _Span
    items: list[int]

    def put(self, item: int, left: int, bottom: int) -> None:
        self.across.axis.positions[item] = self.across.start + left
        self.up.axis.positions[item] = self.up.start + bottom

    def right_of(self, width: Side, items: list[int]) -> "_Box":
        return _Box(self.areas, self.across.beyond(width), self.up, items)


def _divide(box: _Box) -> list[_Box]:
    """Applies the first rule that can be, as written or with the axes swapped."""
    if len(box.items) <= 1:
        for item in box.items:
            box.put(item, 0, 0)
        return []
    turned = _Box(box.areas, box.up, box.across, box.items)
    for rule in (_stack_wide, _cut, _set_pair_aside, _set_one_aside):
        for view in (box, turned):
            if (smaller := rule(view)) is not None:
                return smaller
    raise AssertionError("one of Steinberg's rules applies to every box that meets the condition")


def _stack_wide(box: _Box) -> list[_Box] | None:
    """Stacks what is at least half as wide as the box, and hangs from the top what no longer fits above."""
    width = box.across.axis.sizes
    height = box.up.axis.sizes
    half = box.across.part(2)
    wide = [item for item in box.items if width[item] >= half]
    if not wide:
        return None
    stacked = 0
    for item in sorted(wide, key=width.__getitem__, reverse=True):
        box.put(item, 0, stacked)
        stacked += height[item]
    top = floor(box.up.length)
    right = floor(box.across.length)
    others = [item for item in box.items if width[item] < half]
    hanging = [item for item in others if height[item] > top - stacked]
    hung = 0
    for item in sorted(hanging, key=height.__getitem__, reverse=True):
        hung += width[item]
        box.put(item, right - hung, top - height[item])
    rest = [item for item in others if height[item] <= top - stacked]
    return [_Box(box.areas, box.across.first(box.across.length - hung), box.up.beyond(stacked), rest)]


def _cut(box: _Box) -> list[_Box] | None:
    """Cuts the box between the wider and the narrower rectangles, as near to half their area as allowed."""
    width = box.across.axis.sizes
    items = sorted(box.items, key=width.__getitem__, reverse=True)
    area_of_first = [0, *accumulate(map(box.areas.__getitem__, items))]
    area = area_of_first[-1]
    room = box.across.length * box.up.length
    too_wide = bisect_left(items, -(floor(box.across.length) // 4), key=lambda item: -width[item])
    fewest = max(1, too_wide, bisect_left(area_of_first, area - floor(room) // 4))
    most = min(len(items) - 1, bisect_right(area_of_first, floor(3 * room) // 8) - 1)
    if fewest > most:
        return None
    count = min(max(bisect_left(area_of_first, area // 2), fewest), most)
    cut = max(box.across.length / 2, 2 * area_of_first[count] / box.up.length)
    return [_Box(box.areas, box.across.first(cut), box.up, items[:count]), box.right_of(cut, items[count:])]


def _set_pair_aside(box: _Box) -> list[_Box] | None:
    """Stacks two rectangles at the left that are at least a quarter of the box both ways."""
    width = box.across.axis.sizes
    height = box.up.axis.sizes
    least_width = box.across.part(4)
    least_height = box.up.part(4)
    big = [item for item in box.items if width[item] >= least_width and height[item] >= least_height]
    area = sum(map(box.areas.__getitem__, box.items))
    for lower, upper in combinations(big, 2):
        wider = max(width[lower], width[upper])
        if 2 * (area - box.areas[lower] - box.areas[upper]) <= (box.across.length - wider) * box.up.length:
            box.put(lower, 0, 0)
            box.put(upper, 0, height[lower])
            return [box.right_of(wider, [item for item in box.items if item not in (lower, upper)])]
    return None


def _set_one_aside(box: _Box) -> list[_Box] | None:
    """Puts the largest rectangle at the left, if the others fill at most a quarter of the box."""
    largest = max(box.items, key=box.areas.__getitem__)
    others = [item for item in box.items if item != largest]
    if 4 * sum(map(box.areas.__getitem__, others)) > box.across.length * box.up.length:
        return None
    box.put(largest, 0, 0)
    return [box.right_of(box.across.axis.sizes[largest], others)]
