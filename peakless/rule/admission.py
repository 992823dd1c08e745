"""Decides in each slot which jobs and runs begin, and books what they will need in later slots."""

import numpy as np

from peakless.model.arrays import Ints
from peakless.model.jobs import Jobs
from peakless.model.problem import Problem
from peakless.rule.bookings import Bookings
from peakless.rule.claims import Claims
from peakless.rule.room import Room
from peakless.rule.runs import Runs
from peakless.rule.turns import Turns
from peakless.rule.whole_jobs import WholeJobs


class Admission:
    """Whole jobs need leave to start. So does a run under rules, or a job that needs a station or a feeder.

    `claims` and `runs` have a row for each of the `charging` jobs and then for each tank, like `meter`.
    """

    def __init__(
        self,
        problem: Problem,
        charging: Jobs,
        claims: Claims,
        runs: Runs,
        meter: Ints,
        whole: WholeJobs,
        turns: Turns,
    ) -> None:
        self._problem = problem
        self._charging = charging
        self._claims = claims
        self._runs = runs
        self._meter = meter
        self._whole = whole
        self._turns = turns
        self._bookings: Bookings = whole.bookings
        self.node = charging.nodes.first
        counted = self._bookings.counts_stations[charging.nodes.items].astype(np.int64)
        self._needs_station, self._chooses = np.zeros((2, len(claims.port)), bool)
        self._needs_station[: len(charging)] = charging.nodes.each(np.maximum, counted) > 0
        self._chooses[: len(charging)] = charging.nodes.sizes > 1
        self._any_formal = bool(runs.any_ruled or self._chooses.any() or self._needs_station.any())
        self._book_runs_under_way()

    def _book_runs_under_way(self) -> None:
        jobs = self._charging
        until_full = -(-(jobs.energy + jobs.optional) // jobs.min_power)
        held = np.concatenate((np.minimum(jobs.must_run, until_full), self._problem.tanks.must_run))
        for device in np.flatnonzero(held).tolist():
            self._book_run(device, 0, held.item(device))
        self._chooses &= held == 0

    def admit(self, slot: int, peak: float) -> None:
        """Starts whole jobs, and takes away the claims of the devices that may not draw."""
        claims, runs = self._claims, self._runs
        waiting = self._turns.waiting(slot)
        if not (waiting.size or self._any_formal):
            return
        starting = runs.ruled > runs.running
        barred = (starting | self._needs_station | self._chooses) & (runs.held_until <= slot)
        asking = (barred & (claims.wish > 0)).nonzero()[0]
        if asking.size:
            asking = asking[(~starting | runs.may_start(slot))[asking]]
        if waiting.size or asking.size:
            others = (~barred & (claims.wish > 0)).nonzero()[0]
            barred[self._admit_in_turn(slot, peak, waiting, asking, others)] = False
        np.minimum(claims.ladder, 0, out=claims.ladder, where=barred)

    def advance(self, slot: int) -> None:
        if self._any_formal:
            drawing = self._claims.power > 0
            self._runs.advance(slot, drawing)
            self._chooses[drawing] = False

    def _admit_in_turn(self, slot: int, peak: float, waiting: Ints, asking: Ints, others: Ints) -> list[int]:
        """Each finds the room that those with less to spare leave. Returns the asking ones that may draw."""
        claims, room = self._claims, self._bookings.room(slot)
        claims.power[:] = claims.least * (self._runs.held_until > slot)
        others = others[claims.spare[others].argsort(kind="stable")]
        spare = np.concatenate((self._turns.spare(waiting, slot), claims.spare[asking]))
        order = spare.argsort(kind="stable")
        candidates = np.concatenate((waiting, asking))[order].tolist()
        ahead = claims.spare[others].searchsorted(spare[order]).tolist()
        urgent = np.count_nonzero(spare < 0)
        admitted, served = [], 0
        for turn, is_whole in enumerate((order < len(waiting)).tolist()):
            if ahead[turn] > served:
                room.take(claims, others[served : ahead[turn]], claims.wish)
                served = ahead[turn]
            if turn == urgent:
                room.limit(self._bookings.rows.site_meter, high=peak)
            candidate = candidates[turn]
            if not is_whole:
                if self._let_draw(candidate, slot, room):
                    admitted.append(candidate)
            elif (end := self._whole.start(candidate, slot, room)) is not None:
                self._turns.note_end(candidate, end)
        return admitted

    def _let_draw(self, device: int, slot: int, room: Room) -> bool:
        """Gives the device a feeder, a station and the room for its shortest run, if there are any."""
        claims, runs, bookings = self._claims, self._runs, self._bookings
        if self._chooses[device]:
            self._choose_feeder(device, room)
        port, node = claims.port.item(device), self._node_of(device)
        free = room.free(port)
        length = 1 if runs.running[device] else runs.min_run.item(device)
        # What cannot wait may count on the stores, unless it has to book later slots.
        if free < claims.least.item(device) and (length > 1 or not claims.need[device]):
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
        wiring = self._charging.wiring.item(device)
        ports = {node: self._bookings.port(node, wiring) for node in self._charging.nodes[device].tolist()}
        node = max(ports, key=lambda node: room.free(ports[node]))
        self.node[device] = node
        self._claims.port[device] = ports[node]
        self._meter[device] = self._problem.meters.of_node[node]

    def _book_run(self, device: int, start: int, end: int) -> None:
        port, watts = self._claims.port.item(device), self._runs.min_power.item(device)
        self._bookings.book(port, self._node_of(device), slice(start, end), watts)
        self._runs.held_until[device] = end

    def _node_of(self, device: int) -> int | None:
        """None for a tank, which holds no station."""
        return self.node.item(device) if device < len(self.node) else None
