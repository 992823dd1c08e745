"""Makes room in a schedule for a thin box as high as its peak: Deppert et al., Theorem 16.

The peak grows by at most two thirds. Here a job is tall if it is above two thirds of the peak, so tall
jobs never overlap, and each runs beside at most a third of the peak.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor

import numpy as np

from peakless.model.arrays import NONE, Flags, Ints
from peakless.solvers.published.peak.almost_all import Box
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.placing import in_box


@dataclass(frozen=True)
class Draft:
    """A schedule of all but the box's jobs. `peak` is at least its own, the box's and the bound."""

    blocks: Blocks
    starts: Ints
    peak: int

    @property
    def ends(self) -> Ints:
        return self.starts + self.blocks.length

    @property
    def placed(self) -> Flags:
        return self.starts != NONE

    @property
    def tall(self) -> Flags:
        return self.placed & (3 * self.blocks.power > 2 * self.peak)

    def mirrored(self) -> "Draft":
        return replace(self, starts=self.blocks.mirror(self.starts))

    def crossing(self, moment: int) -> Flags:
        return self.placed & (self.starts < moment) & (self.ends > moment)


@dataclass(frozen=True)
class Segment:
    number: int  # from 1, as in the paper
    start: int
    end: int


def repack(draft: Draft, box: Box, gamma: Fraction, effort: Effort) -> Ints:
    """A schedule of every job. The box takes at most `gamma` of the horizon, and `gamma` is at most 1/40.

    Neither of the cases in `steinberg_cases` may apply, for an epsilon of 40/3 `gamma`.
    """
    job = suitable_job(draft, box.slots)
    if job is not None:
        return shift_one_job(draft, job, box)
    views = ((view, first_free_segment(view, gamma)) for view in (draft, draft.mirrored()))
    return clear_segment(*min(views, key=lambda view: view[1].start), box, effort)


def suitable_job(draft: Draft, box_slots: int) -> int | None:
    """§4.1: a job of a third to two thirds of the peak, which can move aside by the box's length."""
    blocks = draft.blocks
    middling = draft.placed & ~draft.tall & (3 * blocks.power >= draft.peak)
    suitable = middling & (blocks.length >= box_slots) & (blocks.length <= blocks.slots - 2 * box_slots)
    return int(suitable.argmax()) if suitable.any() else None


def shift_one_job(draft: Draft, job: int, box: Box) -> Ints:
    """The job moves to the farther end of the horizon, and the box takes its place."""
    slots = draft.blocks.slots
    if draft.starts[job] > slots - draft.ends[job]:
        draft = draft.mirrored()
    starts = draft.starts.copy()
    starts[box.jobs] = draft.starts[job] + box.starts
    starts[job] = slots - draft.blocks.length[job]
    return starts


def borders(slots: int, gamma: Fraction) -> list[Fraction]:
    """§4.2: the edges of ten segments. The paper prints the third with 11 and with 14; its proof needs 14."""
    half = [Fraction(0), Fraction(1, 8), (15 - 24 * gamma) / 64, (9 + 14 * gamma) / 32, (3 + 2 * gamma) / 8]
    return [share * slots for share in (*half, Fraction(1, 2), *(1 - share for share in reversed(half)))]


def first_free_segment(draft: Draft, gamma: Fraction) -> Segment:
    """§4.2 and §4.3: the first segment with `gamma` of the horizon free of tall jobs.

    It is moved to start at 0 or where a tall job ends, and cut so that it ends in none.
    """
    slots = draft.blocks.slots
    tall_ends = draft.ends[draft.tall]
    free = draft.blocks[draft.tall].load(draft.starts[draft.tall]) == 0

    def free_before(moment: Fraction) -> Fraction:
        whole = floor(moment)
        return int(free[:whole].sum()) + (moment - whole) * bool(free[whole : whole + 1].any())

    number, (start, end) = next(
        (number, (start, end))
        for number, (start, end) in enumerate(pairwise(borders(slots, gamma)), 1)
        if free_before(end) - free_before(start) >= gamma * slots
    )
    if number == 1:
        first = 0
    elif free[floor(start)]:
        first = int(tall_ends[tall_ends <= floor(start)].max())
        end -= start - first
    else:
        first = int(tall_ends[tall_ends >= ceil(start)].min())
    cut = draft.starts[draft.tall & draft.crossing(floor(end))]
    return Segment(number, first, int(cut.min(initial=floor(end))))


def clear_segment(draft: Draft, segment: Segment, box: Box, effort: Effort) -> Ints:
    """§4.4: lowers the segment to two thirds of the peak, then puts its tall jobs and the box on that."""
    blocks = draft.blocks
    starts = draft.starts.copy()
    inside = draft.placed & (draft.starts >= segment.start) & (draft.ends <= segment.end)
    tall = inside & draft.tall
    contained = inside & ~draft.tall
    delayed, spare = jobs_to_delay(draft, segment)
    starts[delayed] = blocks.slots - blocks.length[delayed]

    # The container is three times as long as the segment, so it goes on the side that has the time.
    container_start, spare_start = (segment.end, 0) if segment.number <= 3 else (0, segment.end)
    starts[contained] = container_start + pack_contained(blocks[contained], segment, draft.peak, effort)
    starts[spare] = spare_start
    starts[tall] = segment.start + blocks[tall].row()
    starts[box.jobs] = segment.start + blocks.length[tall].sum() + box.starts
    return starts


def pack_contained(contained: Blocks, segment: Segment, peak: int, effort: Effort) -> Ints:
    """Lemma 17: what lay within the segment fits in thrice its length at two thirds of the peak."""
    return in_box(contained, 3 * (segment.end - segment.start), Fraction(2 * peak, 3), effort)


def jobs_to_delay(draft: Draft, segment: Segment) -> tuple[Ints, Ints]:
    """Jobs across the segment's end that go to the horizon's end (Lemma 18), and at most one spare.

    Together they make a third of the peak, or are all that can go. The spare would take the delayed past
    two thirds, and is shorter than the box, since it was not suitable.
    """
    blocks = draft.blocks
    leaving = draft.crossing(segment.end)
    staying = leaving | draft.crossing(segment.start)
    if 3 * blocks[staying].load(draft.starts[staying])[segment.start : segment.end].max() <= 2 * draft.peak:
        jobs = np.zeros(0, dtype=np.int64)
    elif segment.number == 1:
        jobs = np.flatnonzero(leaving & (4 * blocks.length <= 3 * blocks.slots))
        jobs = jobs[falling(blocks.power[jobs])]
    else:
        next_tall = draft.starts[draft.tall & (draft.starts >= segment.end)].min()
        jobs = np.flatnonzero(leaving & (draft.starts >= segment.start) & (draft.ends <= next_tall))
        jobs = jobs[np.argsort(draft.starts[jobs], kind="stable")]
    taken = jobs[: (3 * blocks.power[jobs].cumsum()).searchsorted(draft.peak) + 1]
    delayed = len(taken) - (3 * int(blocks.power[taken].sum()) > 2 * draft.peak)
    return taken[:delayed], taken[delayed:]
