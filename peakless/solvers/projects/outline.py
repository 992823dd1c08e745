"""Freezes the form of each job of a schedule: its node, its mode and its draw, counted from its start."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from peakless.model.arrays import SITE, UNLIMITED, Flags, Ints
from peakless.model.limits import POWER, STATIONS, limits_of, rows_over
from peakless.model.lists import Lists
from peakless.model.loads import sum_intervals
from peakless.model.order import Order
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import Windows
from peakless.solvers.projects.state import JOB, USE, Project

WEIGHT_CLASSES = 10


@dataclass(frozen=True)
class Outline:
    """The jobs that may slide, numbered on their own. Pinned jobs are a part of the fixed load.

    Row 0 is the site's power, if the objective or a limit counts it, and the other limits follow.
    """

    problem: Problem
    schedule: Schedule
    sliding: Ints  # their numbers in the problem
    starts: Ints  # in the schedule
    length: Ints
    first: Ints
    end: Ints
    after: Lists
    uses: Lists  # a job: positions in the next four
    row: Ints
    low: Ints
    high: Ints
    amount: Ints
    fixed_load: Ints  # of the site
    room: Ints  # [row, slot]
    counts_stations: Flags  # a row
    may_fit: bool  # not if a window is too short, or the fixed load breaks a limit

    @staticmethod
    def of(problem: Problem, schedule: Schedule) -> "Outline":
        """The schedule serves every job. It need not keep limits, windows or order."""
        jobs = problem.jobs
        network = problem.network
        slots = problem.slots
        starts = np.full(len(jobs), slots)
        ends = np.zeros(len(jobs), np.int64)
        np.minimum.at(starts, schedule.job, schedule.start)
        np.maximum.at(ends, schedule.job, schedule.end)
        length = (ends - starts).clip(0)
        sliding = np.flatnonzero(~jobs.pinned)
        windows = replace(Windows.as_requested(problem), length=length).in_order(jobs)

        limits = [
            each for each in limits_of(network, POWER, STATIONS) if (each.kind, each.node) != (POWER, SITE)
        ]
        site_counts = problem.objective != "makespan" or network.capacity[SITE].min() < UNLIMITED
        over = [[0] * int(site_counts) + [1 + row for row in rows] for rows in rows_over(network, limits)]
        by_node = Lists(
            np.cumsum([0, *map(len, over)]), np.array([row for rows in over for row in rows], np.int64)
        )
        rows = by_node.take(schedule.node[schedule.job])
        segment = rows.owners
        row = rows.items
        job = schedule.job[segment]
        start = schedule.start[segment]
        end = schedule.end[segment]
        counts_stations = np.array([False, *(each.kind == STATIONS for each in limits)])
        amount = np.where(counts_stations[row], 1, schedule.power[segment])

        pinned = jobs.pinned[job]
        cells = (row * slots + start)[pinned], (row * slots + end)[pinned]
        taken = sum_intervals((1 + len(limits)) * slots, *cells, amount[pinned]).reshape(-1, slots)
        room = (
            np.array([network.capacity[SITE] - network.base[SITE], *(each.free for each in limits)]) - taken
        )
        sizes = np.bincount(job, minlength=len(jobs))
        return Outline(
            problem,
            schedule,
            sliding,
            starts[sliding],
            length[sliding],
            windows.first[sliding],
            windows.end[sliding],
            jobs.take(sliding).after,
            Lists(np.append(0, sizes.cumsum()), np.arange(len(job))).take(sliding),
            row,
            start - starts[job],
            end - starts[job],
            amount,
            network.base[SITE] + taken[0],
            room,
            counts_stations,
            bool(windows.long_enough.all() and room.min() >= 0),
        )

    @cached_property
    def order(self) -> Order:
        return Order.of(self.after)

    @cached_property
    def weights(self) -> Ints:
        """What a slot of each job's lateness counts: its power, in a few classes."""
        power = self.problem.jobs.mode_power.each(np.maximum)[self.sliding].clip(1)
        return -(-WEIGHT_CLASSES * power // power.max())

    def room_under(self, peak: int) -> Ints:
        """[row, slot]: the room, if the site's load may not pass this peak."""
        return np.vstack((np.minimum(self.room[0], peak - self.fixed_load), self.room[1:]))

    def project(self, room: Ints, finish: int, mirrored: bool = False, overtime: int = 0) -> Project:
        """With every job due by `finish`. In the `overtime` after it, each row has its most room."""
        uses = self.uses
        length = self.length
        later = self.after.inverse()
        end = np.minimum(self.end, finish)
        end = self.order.latest_ends(end, length, np.ones(len(end), bool))
        first = self.first
        low = self.low[uses.items]
        high = self.high[uses.items]
        room = room[:, :finish]
        earlier = self.after
        if mirrored:
            room = room[:, ::-1]
            earlier, later = later, earlier
            first, end = finish - end, finish - first
            low, high = length[uses.owners] - high, length[uses.owners] - low
        jobs = np.zeros(len(length), JOB)
        width = finish + overtime
        jobs["first"] = first
        jobs["end"] = end
        jobs["length"] = length
        jobs["weight"] = self.weights
        ranges = {
            "earlier": earlier.offsets,
            "later": later.offsets + len(earlier.items),
            "uses": uses.offsets,
        }
        for name, offsets in ranges.items():
            jobs[f"{name}_from"] = offsets[:-1]
            jobs[f"{name}_to"] = offsets[1:]
        records = np.zeros(len(low), USE)
        origin = self.row[uses.items] * width
        records["low"] = origin + low
        records["high"] = origin + high
        records["amount"] = self.amount[uses.items]
        room = np.hstack((room, room.max(axis=1, keepdims=True).repeat(overtime, axis=1)))
        return Project(jobs, np.concatenate((earlier.items, later.items)), records, room.ravel(), width)

    def starting_at(self, starts: Ints) -> Schedule:
        """The schedule with its sliding jobs moved there."""
        shift = np.zeros(len(self.problem.jobs), np.int64)
        schedule = self.schedule
        shift[self.sliding] = starts - self.starts
        return replace(
            schedule, start=schedule.start + shift[schedule.job], end=schedule.end + shift[schedule.job]
        )
