"""The jobs as the prices see them: groups of like jobs, each with the choices that it has.

Whatever is left out of a job's shape, such as its setups, can only make it cheaper.
"""

from dataclasses import dataclass, replace

import numpy as np

from peakless.bounds.grouping import Gathered, JobColumns, JobLists, NodeColumns, gather_groups
from peakless.bounds.layers import least_drawn
from peakless.bounds.records import CHOICE, FIELDS, MODULES, MOST_RUN_CELLS, STATIONS
from peakless.bounds.rows import Rows
from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, NONE, SITE, Floats, Ints, Records
from peakless.model.demand import least_energy, may_pause, most_surplus
from peakless.model.features import RUN_RULES, Feature
from peakless.model.jobs import Jobs
from peakless.model.problem import Problem
from peakless.model.windows import Windows

SHAPING = RUN_RULES | {Feature.MIN_POWER, Feature.MIN_RUN}
MOST_CHOICES = 8_000_000  # past this, a job with a choice of feeder pays the site's prices only
MOST_EXACT_SLOTS, LONG_WINDOW = 30_000_000, 1024  # past the first in all, windows past the second are widened
MANY_JOBS = 20_000  # from here on, energy jobs are so alike that cutting them in two leaves fewer groups


@dataclass(frozen=True)
class Groups:
    offsets: Ints  # group g has `choices[offsets[g]:offsets[g + 1]]`; none if no window is long enough
    choices: Records
    weight: Floats  # how many times the group counts
    value: Floats  # what leaving one of it out loses; infinite if that is not allowed
    profiles: Floats

    def __len__(self) -> int:
        return len(self.weight)

    @staticmethod
    def of(
        problem: Problem,
        windows: Windows,
        rows: Rows,
        value: Floats,
        merge: bool = True,
        shaped: bool = False,
    ) -> "Groups":
        """Without `merge`, group j is job j. Minimum runs and powers count only if `shaped`."""
        jobs = problem.jobs
        network = problem.network
        flexible = may_pause(jobs)
        energy = least_energy(jobs)
        # Drawing more than asked for pays only at a negative price.
        overshoot = most_surplus(jobs) * (jobs.shape == ENERGY) * (rows.tariff < 0).any()
        widened = merge and (windows.end - windows.first).clip(0).sum() > MOST_EXACT_SLOTS
        windows = _widened(windows) if widened else windows
        shape = jobs.shape
        run = np.ones(len(jobs), np.int64)
        if shaped and not problem.features.isdisjoint(SHAPING):
            shape, energy, overshoot, run = _shaped(jobs, windows, overshoot)
        parts = np.where(jobs.splittable, np.minimum(jobs.mode_slots.first, network.stations[0]), 1)

        lists, choices = _job_lists(jobs)
        halves = merge and (len(jobs) > MANY_JOBS or bool(widened))
        most_groups = len(jobs) + halves * int(flexible.sum())

        table = np.empty((choices + most_groups - len(jobs), len(FIELDS) + 1), np.int64)
        offsets = np.zeros(most_groups + 1, np.int64)
        weight = np.empty(most_groups)
        worth = np.empty(most_groups)
        count = gather_groups(
            JobColumns(shape, windows.first, windows.end, energy, overshoot, run, parts, value),
            lists,
            _node_columns(problem, rows),
            np.full(2 << most_groups.bit_length() if merge else 0, NONE, np.int32),
            halves,
            Gathered(table, offsets, weight, worth),
        )
        records = table[: offsets[count]].view(CHOICE).ravel()
        return Groups(
            offsets[: count + 1], records, weight[:count], worth[:count], jobs.profile.items.astype(float)
        )

    @property
    def work(self) -> Ints:
        """Roughly the steps that finding each choice's cheapest place takes."""
        window = self.choices["end"] - self.choices["first"]
        length = self.choices["length"]
        work = window + (self.choices["profile"] != NONE) * (window - length) * length // 4
        if (in_runs := self.choices["run"] > 1).any():
            work += in_runs * window * (self.choices["energy"] // self.choices["power"].clip(1))
        return work

    def each(self, reduction: np.ufunc, of_choice: Ints | Floats) -> Floats:
        """Reduces over each group's choices. A group without any gets 0."""
        reduced = np.zeros(len(self))
        placeable = np.flatnonzero(np.diff(self.offsets))
        reduced[placeable] = reduction.reduceat(of_choice, self.offsets[placeable])
        return reduced


def _widened(windows: Windows) -> Windows:
    """Each long window grows at both ends by under a sixteenth, to borders that many others share."""
    size = (windows.end - windows.first).clip(1)
    grid = np.where(size > LONG_WINDOW, 2 ** np.log2(size / 16).clip(0).astype(np.int64), 1)
    first = windows.first // grid * grid
    end = -(-windows.end // grid) * grid
    return replace(windows, first=first.clip(windows.first.min()), end=end.clip(None, windows.end.max()))


def _shaped(jobs: Jobs, windows: Windows, overshoot: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Each job's shape, least energy, overshoot and shortest run. Runs count where the power is steady."""
    energy = np.maximum(least_energy(jobs), least_drawn(jobs))
    slots = jobs.mode_slots.first
    steady = (jobs.shape == INTERRUPTIBLE) | (jobs.min_power == jobs.mode_power.first)
    steady &= may_pause(jobs) & ~jobs.running & ~jobs.splittable
    unbroken = steady & (jobs.shape == INTERRUPTIBLE) & ((slots < 2 * jobs.min_run) | (jobs.max_starts == 1))
    # This is over what `table_size` asks for.
    cells = 2 * (slots + 2 * jobs.min_run + 1) * (windows.end - windows.first + 1)
    in_runs = steady & ~unbroken & (jobs.min_run > 1) & (cells <= MOST_RUN_CELLS)
    overshoot = np.where(in_runs, most_surplus(jobs) * (jobs.shape == ENERGY), overshoot)
    overshoot = (least_energy(jobs) + overshoot - energy).clip(0)
    return np.where(unbroken, BLOCK, jobs.shape), energy, overshoot, np.where(in_runs, jobs.min_run, 1)


def _job_lists(jobs: Jobs) -> tuple[JobLists, int]:
    """Also the most choices that they make."""
    lists = JobLists(
        mode_offsets=jobs.mode_power.offsets,
        mode_power=jobs.mode_power.items,
        mode_slots=jobs.mode_slots.items,
        node_offsets=jobs.nodes.offsets,
        nodes=jobs.nodes.items,
        profile_offsets=jobs.profile.offsets,
        profiles=jobs.profile.items,
    )
    choices = int(jobs.mode_slots.sizes @ jobs.nodes.sizes)
    if choices <= MOST_CHOICES:
        return lists, choices
    single = np.where(jobs.nodes.sizes == 1, jobs.nodes.first, SITE)
    return lists._replace(node_offsets=np.arange(len(jobs) + 1), nodes=single), len(jobs.mode_slots.items)


def _node_columns(problem: Problem, rows: Rows) -> NodeColumns:
    # Each list has a last entry for the row NONE.
    counts_stations = [0] * (len(rows.links) + 1)
    module_power = [0] * (len(rows.links) + 1)
    for row, (kind, node, above, _) in enumerate(rows.links.tolist()):
        counts_stations[row] = kind == STATIONS or counts_stations[above]
        module_power[row] = problem.network.module_power[node] if kind == MODULES else module_power[above]
    lowest = rows.lowest
    return NodeColumns(lowest, np.array(counts_stations)[lowest], np.array(module_power)[lowest])
