"""Many short lists of integers in two flat arrays."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import Ints


def ragged(first: Ints | int, end: Ints) -> tuple[Ints, Ints]:
    """Each range from `first` to `end`, laid end to end: the position of its range, and each number."""
    sizes = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (first - (sizes.cumsum() - sizes))[owner]


@dataclass(frozen=True)
class Lists:
    """One list of integers a job, packed: job j owns `items[offsets[j]:offsets[j + 1]]`."""

    offsets: Ints
    items: Ints

    @staticmethod
    def empty(count: int) -> "Lists":
        """So many lists with nothing in them. They are read-only, and take no memory."""
        return Lists(np.broadcast_to(0, count + 1), np.zeros(0, np.int64))

    def __getitem__(self, job: int) -> Ints:
        return self.items[self.offsets[job] : self.offsets[job + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """The job of each item."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.sizes)

    @property
    def first(self) -> Ints:
        """Each job's first item. No list may be empty."""
        return self.items[self.offsets[:-1]]

    def each(self, reduction: np.ufunc, items: Ints | None = None) -> Ints:
        """Reduces each job's list, none of them empty. `items` stands in for the lists' own."""
        items = self.items if items is None else items
        return items if len(items) == len(self.offsets) - 1 else reduction.reduceat(items, self.offsets[:-1])

    def inverse(self) -> "Lists":
        """For lists of jobs: the jobs whose list each job is in."""
        sizes = np.bincount(self.items, minlength=len(self.offsets) - 1)
        return Lists(
            np.concatenate(([0], np.cumsum(sizes))), self.owners[np.argsort(self.items, kind="stable")]
        )

    def take(self, jobs: Ints) -> "Lists":
        if not self.offsets.strides[0]:
            return Lists.empty(len(jobs))
        sizes = self.sizes[jobs]
        offsets = np.concatenate(([0], np.cumsum(sizes)))
        shifts = np.repeat(self.offsets[jobs] - offsets[:-1], sizes)
        return Lists(offsets, self.items[np.arange(offsets[-1]) + shifts])
