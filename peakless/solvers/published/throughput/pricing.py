"""The compiled search for a block's most profitable configuration, in which no job runs twice.

It is a dynamic program over time. A label is a partial configuration, and two labels differ only if the jobs
that they have used and that could still run differ. That is exact as long as no time has more than `width`
different labels; beyond that it keeps the most profitable ones.
"""

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import NONE, Floats, Ints

FIRST, LAST, LENGTH, COUNT, CODE = range(5)  # a kind of job: its starts in the block, and a random number
PARENT, KIND, END, KEY = range(4)  # a label


@kernel
def best_configuration(kinds: Ints, profit: Floats, slots: int, width: int) -> Ints:
    """The kind and the end of each run, last run first. Times count from the block's start."""
    value = np.full((slots + 1) * width, -1.0)  # the labels of each time, in `width` places
    labels = np.full((len(value), 4), NONE, dtype=np.int64)
    used = np.full(len(kinds), 0, dtype=np.int64)
    value[0] = 0.0
    labels[0, END] = 0
    labels[0, KEY] = 0
    for now in range(slots):
        for label in range(now * width, (now + 1) * width):
            if value[label] < 0:
                continue
            _count_uses(labels, label, used, 1)
            idle = (labels[label, PARENT], labels[label, KIND], labels[label, END])
            _keep(value, labels, kinds, width, now + 1, value[label], idle)
            for kind in range(len(kinds)):
                # A run starts as early as it can: when the one before it ends, or with its window.
                due = now == max(labels[label, END], kinds[kind, FIRST])
                if due and now <= kinds[kind, LAST] and used[kind] < kinds[kind, COUNT]:
                    end = now + kinds[kind, LENGTH]
                    _keep(value, labels, kinds, width, end, value[label] + profit[kind], (label, kind, end))
            _count_uses(labels, label, used, -1)
    best = slots * width
    for label in range(best, len(value)):
        if value[label] > value[best]:
            best = label
    runs = np.full((slots, 2), 0, dtype=np.int64)
    count = 0
    while labels[best, KIND] != NONE:
        runs[count, 0] = labels[best, KIND]
        runs[count, 1] = labels[best, END]
        best = labels[best, PARENT]
        count += 1
    return runs[:count]


@inner_kernel
def _count_uses(labels: Ints, label: int, used: Ints, change: int) -> None:
    while labels[label, KIND] != NONE:
        used[labels[label, KIND]] += change
        label = labels[label, PARENT]


@inner_kernel
def _keep(
    value: Floats, labels: Ints, kinds: Ints, width: int, time: int, worth: float, new: tuple[int, int, int]
) -> None:
    """Puts a label among those of a time, in place of its equal or else of the worst, if it is better."""
    place = time * width
    for other in range(place, place + width):
        if value[other] < value[place]:
            place = other
    if worth <= value[place]:
        return
    (parent, kind, _) = new
    key = 0
    while kind != NONE:
        if kinds[kind, LAST] >= time:
            key += kinds[kind, CODE]
        parent, kind = labels[parent, PARENT], labels[parent, KIND]
    for other in range(time * width, (time + 1) * width):
        if value[other] >= 0 and labels[other, KEY] == key:
            place = other
    if worth > value[place]:
        value[place] = worth
        labels[place, KEY] = key
        labels[place, PARENT], labels[place, KIND], labels[place, END] = new


def warm_up() -> None:
    best_configuration(np.array([[0, 0, 1, 1, 1]]), np.ones(1), 1, 1)
