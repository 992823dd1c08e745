"""Why a schedule leaves each job out. A job gets the first reason that is proven to hold for it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from peakless.diagnosis.headroom import Headroom
from peakless.diagnosis.levels import as_counted, unreachable_levels
from peakless.diagnosis.room import cannot_fit, free_stations, module_row, over_windows
from peakless.diagnosis.scope import COUNTED
from peakless.diagnosis.windows import NO_START, shortest_run, too_short
from peakless.diagnosis.wording import Words
from peakless.model.arrays import ENERGY, NONE, SITE, UNLIMITED, Flags, Ints
from peakless.model.demand import fewest_slots
from peakless.model.features import DEVICES, GENERAL_ROWS, Feature
from peakless.model.limits import POWER, free_by_node
from peakless.model.lists import Lists
from peakless.model.loads import node_totals
from peakless.model.network import Network
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import sure_setups
from peakless.output.amounts import kw

MOST_CELLS = 30_000_000
ALONE = "that is not free even with no other job running"
NO_POWER = "the jobs that are served leave too little power"
NEVER_BOTH = "a station and the power are not free together for long enough"


def rejections(problem: Problem, schedule: Schedule) -> dict[int, tuple[str, str]]:
    """A code and a message for each job that is left out."""
    waiting = np.flatnonzero(~schedule.served)
    if not waiting.size:
        return {}
    found = _Reasons(problem, schedule).find() if problem.features <= COUNTED | {Feature.BEST_EFFORT} else {}
    return {job: found.get(job) or _not_placed(problem, job) for job in waiting.tolist()}


def _least_needs(problem: Problem) -> Problem:
    """Under best effort an energy job is left out only if it gets not even its shortest and lowest run."""
    jobs = problem.jobs
    if not problem.best_effort:
        return problem
    charging, run, slots = jobs.shape == ENERGY, shortest_run(jobs), jobs.mode_slots.items.copy()
    slots[jobs.mode_slots.offsets[:-1][charging]] = run[charging]
    least = replace(jobs, energy=jobs.min_power * run, mode_slots=Lists(jobs.mode_slots.offsets, slots))
    return replace(problem, jobs=least)


class _Reasons:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule, self.words = problem, schedule, Words(problem)
        self.least, self.open = _least_needs(as_counted(problem)), ~schedule.served
        self.first = problem.jobs.window_start + sure_setups(problem.jobs)
        self.found: dict[int, tuple[str, str]] = {}
        general = not problem.features.isdisjoint(GENERAL_ROWS | DEVICES)
        self.rows = PowerRows.of(problem) if general else None

    def find(self) -> dict[int, tuple[str, str]]:
        problem, schedule = self.problem, self.schedule
        jobs, network = problem.jobs, problem.network
        length = np.maximum(fewest_slots(self.least), shortest_run(jobs) * (jobs.mode_slots.first > 0))
        self._by_own_rules(length)
        if self.rows is not None:
            self._by_rows("job_fits_nowhere", ALONE, Headroom.at_best(problem, self.rows))
        elif network.capacity.min() != UNLIMITED:
            self._by_nodes("job_fits_nowhere", ALONE, free_by_node(network, POWER).clip(0))
        if network.module_power.any():
            lack = "there are too few modules even with no other job running"
            self._by_nodes("job_fits_nowhere", lack, module_row(network))
        if jobs.after.items.size:
            self.first = np.maximum(self.first, _ready(problem, schedule))
            late = _out_of_order(self.words, schedule, np.flatnonzero(self.open), self.first + length)
            self.found |= late
            self.open[list(late)] = False
        self._beside_the_served()
        return self.found

    def _by_own_rules(self, length: Ints) -> None:
        jobs = self.problem.jobs
        needed = self.first - jobs.window_start + length
        for job in self._settle(jobs.window_start + needed > jobs.window_end):
            self.found[job] = "window_too_short", f"It {too_short(self.words, job, needed[job])}"
        for job in self._settle((jobs.max_starts == 0) & ~jobs.running):
            self.found[job] = "no_start_left", f"It {NO_START}"
        if not self.problem.best_effort:
            for job, (cause, _) in unreachable_levels(self.problem).items():
                if self.open[job]:
                    self.found[job] = "level_unreachable", f"It {cause}"
                    self.open[job] = False

    def _settle(self, stuck: Flags) -> list[int]:
        settled = np.flatnonzero(self.open & stuck)
        self.open[settled] = False
        return settled.tolist()

    def _beside_the_served(self) -> None:
        problem, network, schedule, stations = self.problem, self.problem.network, self.schedule, None
        if network.stations.min() != UNLIMITED:
            stations = free_stations(network, node_totals(problem, schedule, 1))
            self._by_nodes(
                "no_station", "the jobs that are served leave no station free for long enough", stations
            )
        if self.rows is not None:
            headroom = Headroom.beside(problem, self.rows, schedule)
            self._by_rows("no_capacity", "what is planned leaves too little power", headroom)
            if stations is not None:
                self._by_rows("no_capacity", NEVER_BOTH, headroom, network.least_on_path(stations))
        elif network.capacity.min() != UNLIMITED:
            free = free_by_node(network, POWER, node_totals(problem, schedule, schedule.power)).clip(0)
            self._by_nodes("no_capacity", NO_POWER, free)
            if stations is not None:
                self._by_nodes("no_capacity", NEVER_BOTH, np.minimum(free, stations))

    def _by_nodes(self, code: str, lack: str, free: Ints) -> None:
        """`free` is what each node's own limit leaves."""
        network, jobs = self.problem.network, self.problem.jobs
        room = network.least_on_path(free)
        stuck = self._stuck(room, self.open)
        nodes = _tightest(
            network, free, room, jobs.nodes.first[stuck], self.first[stuck], jobs.window_end[stuck]
        )
        self._word(
            code, lack, stuck, nodes, lambda node: f"that of {network.name(node)}" * (len(network) > 1)
        )

    def _by_rows(self, code: str, lack: str, headroom: Headroom, stations: Ints | int = UNLIMITED) -> None:
        network, jobs, rows = self.problem.network, self.problem.jobs, headroom.rows
        for wiring in np.unique(jobs.wiring[self.open]).tolist():
            room, row = headroom.by_node(len(network), wiring)
            stuck = self._stuck(np.minimum(room, stations), self.open & (jobs.wiring == wiring))
            # The room in the high digits and its row in the low ones, so that one minimum gives both.
            both = np.minimum(room, 2**36) * (len(rows) + 1) + row + 1
            least = over_windows(
                np.minimum, both, jobs.nodes.first[stuck], self.first[stuck], jobs.window_end[stuck]
            )
            tightest = least % (len(rows) + 1) - 1
            self._word(
                code, lack, stuck, tightest, lambda row: "" if row == NONE else rows.name(network, row)
            )

    def _stuck(self, room: Ints, among: Flags) -> Ints:
        left = np.flatnonzero(among)
        return left[cannot_fit(self.least, room, left, self.first, self.problem.jobs.window_end, MOST_CELLS)]

    def _word(self, code: str, lack: str, stuck: Ints, limits: Ints, name: Callable[[int], str]) -> None:
        self.open[stuck] = False
        names = {limit: name(limit) for limit in np.unique(limits).tolist()}
        endings = {
            limit: f", and {lack}." + f" The tightest limit is {said}." * bool(said)
            for limit, said in names.items()
        }
        columns = stuck, self.first[stuck], self.problem.jobs.window_end[stuck], limits
        for job, first, end, limit in zip(*(column.tolist() for column in columns), strict=True):
            self.found[job] = (
                code,
                f"It needs {self._need(job)} {self.words.between(first, end)}{endings[limit]}",
            )

    def _need(self, job: int) -> str:
        jobs = self.least.jobs
        if not self.problem.best_effort or jobs.shape.item(job) != ENERGY:
            return self.words.need(job)
        least = jobs.min_power.item(job)
        run = self.words.duration(jobs.energy.item(job) // least)
        return f"{f'at least {kw(least)}' if least > 1 else 'some power'} for {run}"


def _tightest(network: Network, free: Ints, room: Ints, node: Ints, first: Ints, end: Ints) -> Ints:
    """The node, on the way up from each one given, that leaves the least in the window."""
    if len(network) == 1:
        return node
    least, node = over_windows(np.minimum, room, node, first, end), node.copy()
    rows = np.flatnonzero(node != SITE)
    while rows.size:
        rows = rows[over_windows(np.minimum, free, node[rows], first[rows], end[rows]) > least[rows]]
        node[rows] = network.parent[node[rows]]
        rows = rows[node[rows] != SITE]
    return node


def _ready(problem: Problem, schedule: Schedule) -> Ints:
    """When the served jobs that each job comes after have all ended."""
    jobs = problem.jobs
    ended, ready = np.where(schedule.served, jobs.window_start, 0), np.zeros(len(jobs), np.int64)
    np.maximum.at(ended, schedule.job, schedule.end)
    np.maximum.at(ready, jobs.after.owners, ended[jobs.after.items])
    return ready


def _out_of_order(
    words: Words, schedule: Schedule, waiting: Ints, earliest_end: Ints
) -> dict[int, tuple[str, str]]:
    jobs, reasons = words.problem.jobs, {}
    for job in waiting[jobs.after.sizes[waiting] > 0].tolist():
        absent = [earlier for earlier in jobs.after[job].tolist() if schedule.node[earlier] == NONE]
        late = int(earliest_end[job] - jobs.window_end[job])
        if absent:
            reasons[job] = (
                "predecessor_rejected",
                f"It comes after {words.jobs(absent[:1])}, which is left out.",
            )
        elif late > 0:
            reasons[job] = (
                "predecessor_too_late",
                f"What it comes after ends {words.duration(late)} too late for it to finish in its window.",
            )
    return reasons


def _not_placed(problem: Problem, job: int) -> tuple[str, str]:
    jobs = problem.jobs
    if jobs.value[job] == 0 and not problem.best_effort:
        return "no_value", "Its value is 0, so serving it gains nothing."
    if Feature.MODULES in problem.features:
        return (
            "not_placed",
            "No place with enough adjacent modules was found beside the jobs that are served.",
        )
    return "not_placed", "No place that keeps all its rules was found beside the jobs that are served."
