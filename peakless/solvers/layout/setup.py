"""Builds the layout search's state from a problem, with no job placed."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from peakless.model.arrays import ENERGY, INTERRUPTIBLE, NONE, SITE, UNLIMITED, Ints, Records
from peakless.model.limits import POWER, STATIONS, free_by_node
from peakless.model.problem import Jobs, Network, Problem
from peakless.model.windows import Windows
from peakless.solvers.layout import state as layout
from peakless.solvers.layout.modules import WORD
from peakless.solvers.layout.moves import LARGEST_RUIN, TIE_BREAK
from peakless.solvers.layout.state import State

# A state holds at most this many pieces beyond a few a job. Memory is taken only as they are used.
MOST_PIECES: Final = 8_000_000
PREFERENCE: Final = 10 * TIE_BREAK  # a preferred start outranks the other ties, and no real cost
PENALTY_STEP: Final = 0.02  # about a hundredth of an average job's first penalty


@dataclass(frozen=True)
class Template:
    """What all states of a problem share, worked out once."""

    problem: Problem
    jobs: Records
    offsets: Ints
    items: Ints
    depth: Ints  # for each job, the length of the longest chain of jobs before it

    @staticmethod
    def of(problem: Problem) -> "Template":
        jobs = problem.jobs
        later = jobs.after.inverse()
        lists = (jobs.nodes, jobs.mode_power, jobs.mode_slots, jobs.profile, jobs.after, later)
        firsts = np.cumsum([0] + [len(each.items) for each in lists[:-1]])
        offsets = np.stack([each.offsets + first for each, first in zip(lists, firsts, strict=True)])
        items = np.concatenate([each.items for each in lists])
        return Template(problem, _job_rows(problem), offsets, items, jobs.order.depths())

    def empty_state(self, seed: int) -> State:
        problem = self.problem
        count = len(self.problem.jobs)
        most_pieces = _most_pieces(problem.jobs)
        stations = min(problem.network.stations[SITE], most_pieces) if problem.jobs.setup_slots.any() else 0
        first_piece = max(count, problem.slots + 1, stations)
        # Twice over, since the pieces that a move lifts are kept until it ends.
        pieces = _zeros(first_piece + 2 * most_pieces, layout.PIECE)
        pieces.job[:first_piece] = NONE
        pieces.start[:first_piece] = problem.slots
        links = np.zeros((len(pieces), 3, 2), dtype=np.int32)
        links[:first_piece] = np.arange(first_piece)[:, None, None]
        nodes, words = _node_rows(problem.network)
        group = self.jobs["group"][:count]
        waiting = np.zeros((2, count), dtype=np.int64)
        jobs: Any = self.jobs.copy()
        for each in (layout.OPTIONAL, layout.COMPULSORY):
            members = np.flatnonzero(group == each)
            waiting[each, : len(members)] = members
            jobs.waiting_at[members] = np.arange(len(members))
        return State(
            control=_control(problem, seed, stations, first_piece),
            jobs=jobs,
            offsets=self.offsets,
            items=self.items,
            nodes=nodes,
            spare=_spare(problem.network),
            held=np.zeros((words, problem.slots), dtype=np.int64),
            slots=_slot_rows(problem),
            pieces=pieces,
            links=links,
            station_cursor=np.arange(stations),
            class_station=np.zeros(problem.jobs.setup_class.max(initial=NONE) + 2, dtype=np.int64),
            recent_stations=np.zeros(layout.RECENT_STATIONS, dtype=np.int64),
            journal=np.zeros(4 * most_pieces, dtype=np.int64),
            batch=np.zeros(count, dtype=np.int64),
            stack=np.zeros(count, dtype=np.int64),
            to_ruin=np.zeros(LARGEST_RUIN + 1, dtype=np.int64),
            waiting=waiting,
            waiting_counts=np.bincount(group, minlength=2),
        )


def _zeros(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    return np.zeros(shape, dtype).view(np.recarray)


def _most_pieces(jobs: Jobs) -> int:
    window = np.maximum(jobs.window_end - jobs.window_start, 0)
    pieces = np.ones(len(jobs), dtype=np.int64)
    pieces = np.where(jobs.shape == INTERRUPTIBLE, jobs.mode_slots.first, pieces)
    pieces = np.where(jobs.shape == ENERGY, np.minimum(window, jobs.energy) + 1, pieces)
    return int(min(np.minimum(pieces, MOST_PIECES).sum(), MOST_PIECES + 4 * len(jobs)))


def _job_rows(problem: Problem) -> Any:
    jobs = problem.jobs
    table = _zeros(len(jobs) + 1, layout.JOB)
    table.setup_class = NONE
    rows = table[:-1]
    rows.kind = jobs.shape
    windows = Windows.as_requested(problem).in_order(jobs)
    rows.window_start = jobs.window_start
    rows.earliest = windows.first
    rows.latest = windows.end
    rows.tail = jobs.order.tails(windows.length, windows.needed)
    rows.top_power = jobs.mode_power.each(np.maximum)
    rows.longest = jobs.mode_slots.each(np.maximum)
    rows.need = np.where(jobs.shape == ENERGY, jobs.energy, rows.top_power * rows.longest)
    rows.min_power = np.where(jobs.shape == ENERGY, jobs.min_power, rows.top_power)
    rows.min_run = jobs.min_run
    rows.splittable = jobs.splittable
    rows.preferred_start = jobs.preferred_start
    rows.setup = jobs.setup_slots
    rows.setup_class = jobs.setup_class
    energy = rows.need + 1.0
    time = rows.longest + rows.setup + 1.0
    rows.footprint = (energy / energy.mean() + time / time.mean()) / 2
    rows.penalty = 1 + rows.footprint
    rows.group = np.where(windows.needed, layout.COMPULSORY, layout.OPTIONAL)
    rows.value = jobs.value if problem.objective == "throughput" else 0
    return table


def _node_rows(network: Network) -> tuple[Records, int]:
    rows = _zeros(len(network), layout.NODE)
    words = (network.modules // WORD + 1) * (network.module_power > 0)
    rows.parent = network.parent
    rows.module_power = network.module_power
    rows.modules = network.modules
    rows.first_word = np.cumsum(words) - words
    rows.module_node = network.highest_above(network.module_power > 0)
    return rows, int(words.sum())


def _spare(network: Network) -> Records:
    spare = _zeros(network.base.shape, layout.SPARE)
    spare.power = free_by_node(network, POWER)
    spare.stations = np.minimum(free_by_node(network, STATIONS), np.iinfo(np.int32).max)
    spare.modules = network.modules[:, None]
    return spare


def _slot_rows(problem: Problem) -> Records:
    # One more than there are slots: both the slot before the first and the one after the last.
    rows = _zeros(problem.slots + 1, layout.SLOT)
    rows.own_station = NONE
    rows.load[:-1] = problem.network.base[SITE]
    if problem.tariff is not None:
        rows.import_price[:-1] = problem.tariff.import_price
        rows.export_price[:-1] = problem.tariff.export_price
    return rows


def _control(problem: Problem, seed: int, stations: int, first_piece: int) -> Any:
    control = _zeros(1, layout.CONTROL)[0]
    control.random = seed
    control.move = 1
    control.free_piece = NONE
    control.slots = control.last_end = control.reach = problem.slots
    control.power_ceiling = UNLIMITED
    control.stations = stations
    control.first_piece = control.unused_piece = first_piece
    control.optional_jobs = problem.objective == "throughput"
    control.pricing = {"peak": layout.LOAD_PRICE, "cost": layout.TARIFF_PRICE}.get(
        problem.objective, layout.NO_PRICE
    )
    control.price_scale = 1.0
    control.preference = PREFERENCE
    control.penalty_step = PENALTY_STEP
    if problem.objective == "cost" and problem.tariff is not None:
        prices = np.concatenate((problem.tariff.import_price, problem.tariff.export_price))
        control.price_scale = np.ptp(prices) or 1.0
    elif problem.objective == "throughput":
        control.price_scale = problem.jobs.value.mean() or 1.0
    return control
