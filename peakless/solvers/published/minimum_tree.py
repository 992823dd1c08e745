"""Finds the first of many changing values that is small enough, in log n steps: the heart of first fit."""

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import NONE, UNLIMITED, Ints


@kernel
def minimum_tree(values: Ints) -> Ints:
    """Node k holds the least of nodes 2k and 2k + 1. The root is node 1; the values are the second half."""
    leaves = 1
    while leaves < len(values):
        leaves *= 2
    tree = np.full(2 * leaves, UNLIMITED, dtype=np.int64)
    for index in range(len(values)):
        tree[leaves + index] = values[index]
    for node in range(leaves - 1, 0, -1):
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
    return tree


@inner_kernel
def first_at_most(tree: Ints, limit: int) -> int:
    """The index of the first value that is at most `limit`, or NONE."""
    if tree[1] > limit:
        return NONE
    leaves = len(tree) // 2
    node = 1
    while node < leaves:
        node = 2 * node + (tree[2 * node] > limit)
    return node - leaves


@inner_kernel
def set_value(tree: Ints, index: int, value: int) -> None:
    node = len(tree) // 2 + index
    tree[node] = value
    while node > 1:
        node //= 2
        least = min(tree[2 * node], tree[2 * node + 1])
        if tree[node] == least:
            break
        tree[node] = least
