"""A whole schedule by the plain rule, slot by slot."""

from collections.abc import Callable

import numpy as np

from peakless.check import IllegalSchedule, check
from peakless.model.arrays import ENERGY, NONE, SITE, Flags, Ints
from peakless.model.demand import least_power
from peakless.model.loads import pinned_schedule
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import must_serve
from peakless.rule.balance import Aim, Balancer
from peakless.rule.bookings import Bookings
from peakless.rule.flexible import Charging, Runs, Thermostats, claims_and_kinds
from peakless.rule.metered import MeteredRows, metered_sums
from peakless.rule.room import Room
from peakless.rule.segments import schedule_of
from peakless.rule.turns import Turns
from peakless.rule.whole_jobs import WholeJobs

# What the rule takes, measured on mixed sites of 5 to 10,000 devices.
SECONDS_A_SLOT = 2e-4
SECONDS_A_DEVICE_SLOT = 5e-7
SECONDS_A_START = 6e-5


def expected_seconds(problem: Problem) -> float:
    """Roughly how long `first_schedule` takes."""
    devices = len(problem.jobs) + len(problem.tanks) + len(problem.network)
    starts = np.count_nonzero(
        (problem.jobs.shape != ENERGY) | (problem.jobs.min_run > 1) | problem.needs_layout
    )
    return problem.slots * (SECONDS_A_SLOT + devices * SECONDS_A_DEVICE_SLOT) + starts * SECONDS_A_START


def first_schedule(
    problem: Problem,
    rows: PowerRows | None = None,
    stop: Callable[[], bool] | None = None,
    threshold: float | None = None,
) -> Schedule | None:
    """What a simple controller would do, checked; or None where that breaks a rule.

    Under best effort there is one whenever the load that no plan may leave out is legal alone. Once `stop`
    returns True, nothing more is started. With a `threshold` in watts, the site's load passes it only for
    what cannot wait, and the stores refill under it at once.
    """
    rows = PowerRows.of(problem) if rows is None else rows
    attempts = [stop or (lambda: False)]
    if problem.best_effort:
        attempts.append(lambda: True)
    for stopped in attempts:
        schedule = _Controller(problem, rows, threshold).run(stopped)
        if schedule is None:
            continue
        try:
            check(problem, schedule, rows)
        except IllegalSchedule:
            continue
        return schedule
    return None


class _Controller:
    """One pass over the slots."""

    def __init__(self, problem: Problem, rows: PowerRows, threshold: float | None) -> None:
        jobs = problem.jobs
        self._problem = problem
        self._allowed = np.concatenate((rows.allowed, np.zeros((len(problem.meters.node), problem.slots))))
        self._rows = MeteredRows.of(problem, rows)
        self._bookings = Bookings(problem, self._rows, metered_sums(problem, rows, pinned_schedule(problem)))
        self._turns = turns = Turns(problem)
        self._whole = WholeJobs(problem, self._bookings, turns.window_end)
        self._aims = [Aim(cover=0, store=0) for _ in problem.meters.node]
        if threshold is not None:
            self._aims[SITE] = Aim(peak=threshold, store=0)

        self._is_whole = ~jobs.pinned & ~self._may_take_as_it_comes()
        self._chosen = chosen = np.flatnonzero(~jobs.pinned & ~self._is_whole)
        self._least_start = np.where(jobs.profile.sizes > 0, 0, least_power(jobs))
        self._claims, kinds = claims_and_kinds(problem, rows, chosen)
        self._meter = kinds.meter
        self._balancer = Balancer(self._claims, kinds)
        self._of_jobs = slice(len(chosen))
        self._of_tanks = slice(len(chosen), len(chosen) + len(problem.tanks))
        self._of_generators = slice(self._of_tanks.stop, None)
        self._ruled = self._claims.part(slice(self._of_tanks.stop))
        self._charging = Charging(problem, chosen, self._claims.part(self._of_jobs), turns.due)
        self._thermostats = None
        if len(problem.tanks):
            headroom = problem.network.capacity[SITE] - self._bookings.sums[len(rows) :].real.sum(axis=0)
            self._thermostats = Thermostats(
                problem, self._claims.part(self._of_tanks), headroom, threshold is not None
            )
        self._runs = Runs(problem, self._charging, turns.window_end[chosen])

        self._node = jobs.nodes.first[chosen]
        self._chooses = jobs.nodes.sizes[chosen] > 1
        counted = self._bookings.counts_stations[jobs.nodes.items].astype(np.int64)
        self._needs_station = jobs.nodes.each(np.maximum, counted)[chosen] > 0
        self._has_formalities = bool(self._runs.any_ruled or self._chooses.any() or self._needs_station.any())

    def _may_take_as_it_comes(self) -> Flags:
        """The energy jobs that hold no place of their own, and are not wasted if they fall short."""
        problem, jobs = self._problem, self._problem.jobs
        free = (jobs.shape == ENERGY) & (must_serve(problem) | problem.best_effort | (jobs.energy == 0))
        if self._whole.layout is not None:
            holding = self._whole.layout.holds_something()[jobs.nodes.items].astype(np.int64)
            free &= jobs.nodes.each(np.maximum, holding) == 0
        return free

    def run(self, stop: Callable[[], bool]) -> Schedule | None:
        problem, claims = self._problem, self._claims
        if not self._whole.place_pinned():
            return None
        self._book_runs_under_way()
        cells: list[tuple[Ints, Ints]] = []
        others = np.zeros((problem.slots, len(claims.port) - len(self._chosen)), np.int64)
        for slot in range(problem.slots):
            stopped = stop()
            if stopped and not problem.may_leave_out:
                return None
            if stopped and slot >= self._runs.held_until.max(initial=0):
                break
            self._claim(slot)
            self._admit(slot, stopped)
            if not self._settle(slot, stopped) and not problem.best_effort:
                return None
            drawing = claims.power[self._of_jobs].nonzero()[0]
            cells.append((self._chosen[drawing], claims.power[drawing]))
            others[slot] = claims.power[len(self._chosen) :]
            self._advance(slot)
        node = self._whole.node
        served = (self._charging.drawn > 0) | (
            (self._charging.jobs.energy == 0) & self._turns.is_ready(self._chosen)
        )
        node[self._chosen] = np.where(served, self._node, NONE)
        return schedule_of(problem, self._whole, cells, others.T)

    def _book_runs_under_way(self) -> None:
        jobs, runs = self._charging.jobs, self._runs
        until_full = -(-(jobs.energy + jobs.optional) // jobs.min_power)
        held = np.concatenate((np.minimum(jobs.must_run, until_full), self._problem.tanks.must_run))
        for device in np.flatnonzero(held).tolist():
            self._book_run(device, 0, held.item(device))
        self._chooses &= runs.held_until[self._of_jobs] == 0

    def _book_run(self, device: int, start: int, end: int) -> None:
        port, runs = self._claims.port.item(device), self._runs
        self._bookings.book(port, self._station_node(device), slice(start, end), runs.min_power.item(device))
        runs.held_until[device] = end

    def _station_node(self, device: int) -> int | None:
        return self._node.item(device) if device < len(self._chosen) else None

    def _claim(self, slot: int) -> None:
        runs = self._runs
        if self._chosen.size:
            present = self._turns.present(slot)[self._chosen] & self._charging.wanting()
            still_held = np.int64(0)
            if runs.any_ruled:
                until = np.where(runs.running, runs.held_until, slot + runs.min_run)[self._of_jobs]
                still_held = np.maximum(until - slot - 1, 0)
                present |= runs.held_until[self._of_jobs] > slot
            self._charging.claim(slot, present, still_held)
        if self._thermostats:
            self._thermostats.claim(slot)
        if len(self._problem.generators):
            self._claims.most[self._of_generators] = self._problem.generators.power[:, slot]
        if runs.any_ruled:
            # A device that may not be able to come back stays on, and takes its last chance to start.
            claims = self._ruled
            least = np.minimum(claims.least, claims.most) * runs.ruled
            last_chance = slot + runs.min_run == runs.end
            np.maximum(claims.wish, least, out=claims.wish, where=runs.ruled & (runs.running | last_chance))
            np.maximum(
                claims.need,
                least,
                out=claims.need,
                where=runs.ruled & runs.running & runs.cannot_restart(slot),
            )

    def _admit(self, slot: int, stopped: bool) -> None:
        """Decides which jobs and runs begin. Each finds the room that those with less to spare leave."""
        claims = self._ruled
        waiting = self._turns.waiting(slot, self._is_whole) if not stopped else np.zeros(0, np.int64)
        if not (waiting.size or self._has_formalities):
            return
        asking, barred = self._asking(slot)
        if stopped:
            barred[:] = self._runs.held_until <= slot
        elif waiting.size or asking.size:
            barred[asking] = True
            barred[self._admit_in_turn(slot, waiting, asking, np.flatnonzero(~barred))] = False
        for column in claims.need, claims.keep, claims.wish, claims.most:
            np.minimum(column, 0, out=column, where=barred)

    def _asking(self, slot: int) -> tuple[Ints, Flags]:
        """The devices that need leave to draw in this slot, and those that cannot have it."""
        runs = self._runs
        starting = runs.ruled & ~runs.running
        formal = starting.copy()
        formal[self._of_jobs] |= self._needs_station | self._chooses
        formal &= runs.held_until <= slot
        barred = formal & ((self._ruled.wish <= 0) | (starting & ~runs.may_start(slot)))
        return np.flatnonzero(formal & ~barred), barred

    def _admit_in_turn(self, slot: int, waiting: Ints, asking: Ints, others: Ints) -> list[int]:
        """Starts whole jobs, and returns those of the asking devices that may draw."""
        claims, room = self._ruled, self._room(slot)
        claims.power[:] = np.where(self._runs.held_until > slot, claims.least, 0)
        others = others[claims.spare[others].argsort(kind="stable")]
        spare = np.concatenate((self._turns.spare(waiting, slot), claims.spare[asking]))
        ahead = claims.spare[others].searchsorted(spare).tolist()
        candidates = np.concatenate((waiting, asking)).tolist()
        admitted, served = [], 0
        for position in spare.argsort(kind="stable").tolist():
            if ahead[position] > served:
                room.take(claims, others[served : ahead[position]], claims.wish)
                served = ahead[position]
            candidate = candidates[position]
            if spare[position] >= 0:
                room.limit(len(room.sums) - len(self._aims), high=self._aims[SITE].peak)
            if position >= len(waiting):
                if self._let_draw(candidate, slot, room):
                    admitted.append(candidate)
            elif (end := self._whole.start(candidate, slot, room)) is not None:
                self._turns.note_end(candidate, end)
        return admitted

    def _let_draw(self, device: int, slot: int, room: Room) -> bool:
        """Gives the device a feeder, a station and the room for its shortest run, if there are any."""
        claims, runs, bookings = self._claims, self._runs, self._bookings
        if device < len(self._chosen) and self._chooses[device]:
            self._choose_feeder(device, room)
        port, node = claims.port.item(device), self._station_node(device)
        free = room.free(port)
        # What cannot wait may count on the stores, unless it has to book later slots.
        length = 1 if runs.running[device] else runs.min_run.item(device)
        if free < claims.least[device] and (length > 1 or not claims.need[device]):
            return False
        if length > 1:
            if not bookings.fits(port, node, slice(slot, slot + length), runs.min_power.item(device)).all():
                return False
            self._book_run(device, slot, slot + length)
        elif node is not None and not bookings.take_station(node, slot):
            return False
        room.add(port, min(claims.wish.item(device), free))
        return True

    def _choose_feeder(self, device: int, room: Room) -> None:
        jobs = self._charging.jobs
        ports = {
            node: self._bookings.port(node, jobs.wiring.item(device)) for node in jobs.nodes[device].tolist()
        }
        node = max(ports, key=lambda node: room.free(ports[node]))
        self._node[device] = node
        self._claims.port[device] = ports[node]
        self._meter[device] = self._problem.meters.of_node[node]

    def _settle(self, slot: int, stopped: bool) -> bool:
        """Sets the powers of this slot, and says whether they keep the limits."""
        claims, ruled = self._claims, self._ruled
        if not claims.port.size:
            return True
        booked = np.zeros(len(claims.port))
        if self._runs.any_ruled:
            held = self._runs.held_until > slot
            booked[: len(held)] = self._runs.min_power * held
            for column in ruled.floor, ruled.need, ruled.keep, ruled.wish, ruled.most:
                np.maximum(column, ruled.least, out=column, where=held)
        if not stopped:
            room = self._room_with(slot, claims.need, booked)
            if self._balancer.settle(room, self._aims) and self._is_legal(room, slot):
                return True
        room = self._room_with(slot, claims.floor, booked)
        if not stopped:
            self._balancer.settle_from_rest(room, self._aims)
        return self._is_legal(room, slot)

    def _room(self, slot: int) -> Room:
        rows = self._rows
        return Room(rows.grid, self._bookings.sums[:, slot], rows.low[:, slot], rows.high[:, slot])

    def _room_with(self, slot: int, power: np.ndarray, booked: np.ndarray) -> Room:
        """Sets the devices to this power, or at rest where it is negative."""
        claims, room = self._claims, self._room(slot)
        np.maximum(power, 0, out=claims.power)
        room.add_all(claims.port, claims.power - booked)
        return room

    def _is_legal(self, room: Room, slot: int) -> bool:
        for row in range(len(room.sums) - len(self._aims), len(room.sums)):
            room.limit(row)
        return not room.is_passed() or bool((room.excess() <= self._allowed[:, slot]).all())

    def _advance(self, slot: int) -> None:
        power = self._claims.power
        if self._chosen.size:
            self._charging.drawn += power[self._of_jobs]
            if self._turns.has_order:
                ended = ~self._charging.wanting() | (self._runs.end[self._of_jobs] <= slot + 1)
                ended &= self._runs.held_until[self._of_jobs] <= slot + 1
                self._turns.note_ends(self._chosen[ended & (self._charging.drawn > 0)], slot + 1)
        if self._thermostats:
            self._thermostats.advance(slot)
        if self._has_formalities:
            self._runs.advance(slot, self._ruled.power > 0)
            self._chooses &= power[self._of_jobs] == 0
