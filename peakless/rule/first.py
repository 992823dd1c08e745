"""A whole schedule by the plain rule, slot by slot."""

from collections.abc import Callable

import numpy as np

from peakless.check import IllegalSchedule, check
from peakless.model.arrays import ENERGY, NONE, Flags, Floats, Ints
from peakless.model.meters import SITE_METER
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import must_serve
from peakless.rule.admission import Admission
from peakless.rule.balance import Aim, Balancer
from peakless.rule.bookings import Bookings, Layout
from peakless.rule.flexible import Charging, Thermostats, claims_and_kinds
from peakless.rule.room import Room
from peakless.rule.runs import Runs
from peakless.rule.segments import schedule_of
from peakless.rule.turns import Turns
from peakless.rule.whole_jobs import WholeJobs

# What the rule takes, fitted to mixed sites of 5 to 3,000 devices. Tight limits can double it.
SECONDS_A_SLOT = 2e-4
SECONDS_A_CELL = 2e-7  # for a device or a node in a slot
SECONDS_A_GENERAL_CELL = 6e-7  # the same, where limits count phases or have factors
SECONDS_A_START = 1.8e-4  # of a job that books later slots


def expected_seconds(problem: Problem) -> float:
    """Roughly how long `first_schedule` takes."""
    jobs, network = problem.jobs, problem.network
    a_cell = (
        SECONDS_A_GENERAL_CELL
        if network.fuse or network.unbalance or network.linear_limits
        else SECONDS_A_CELL
    )
    a_slot = SECONDS_A_SLOT + a_cell * (len(jobs) + len(problem.tanks) + len(network))
    starts = np.count_nonzero((jobs.shape != ENERGY) | (jobs.min_run > 1) | problem.needs_layout)
    return problem.slots * a_slot + starts * SECONDS_A_START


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
    """One pass over the slots. It claims for the jobs that charge, the tanks and the generators."""

    def __init__(self, problem: Problem, rows: PowerRows, threshold: float | None) -> None:
        jobs, tanks = problem.jobs, problem.tanks
        self._problem = problem
        self._bookings = bookings = Bookings(problem, rows)
        layout = Layout(problem) if problem.needs_layout else None
        charges = _takes_what_comes(problem, layout) & ~jobs.pinned
        self._chosen = chosen = np.flatnonzero(charges)
        self._turns = turns = Turns(problem, ~charges & ~jobs.pinned)
        self._whole = WholeJobs(problem, bookings, layout, turns.window_end)
        self._aims = [Aim(cover=0, store=0) for _ in problem.meters.node]
        if threshold is not None:
            self._aims[SITE_METER] = Aim(peak=threshold, store=0)

        charging = jobs.take(chosen)
        self._claims, kinds = claims_and_kinds(problem, rows, charging)
        self._balancer = Balancer(self._claims, kinds, self._aims)
        self._of_jobs = slice(len(chosen))
        of_tanks = slice(len(chosen), len(chosen) + len(tanks))
        self._of_generators = slice(of_tanks.stop, None)
        self._charging = Charging(charging, self._claims.part(self._of_jobs), turns.due[chosen])
        self._thermostats = None
        if len(tanks):
            tank_claims = self._claims.part(of_tanks)
            relief = bookings.relief(tank_claims.port, tanks.connected * tanks.max_feed[:, None])
            self._thermostats = Thermostats(problem, tank_claims, relief, refill=threshold is not None)
        self._drawing = self._claims.part(slice(of_tanks.stop))
        self._runs = Runs(
            charging, tanks, np.append(turns.window_end[chosen], np.full(len(tanks), problem.slots))
        )
        self._admission = Admission(
            problem, charging, self._drawing, self._runs, kinds.meter, self._whole, turns
        )
        self._any_followed = bool(charges[jobs.after.items].any())
        self._wishes_fit = True  # in the last slot, and so most likely in the next

    def run(self, stop: Callable[[], bool]) -> Schedule | None:
        problem, power = self._problem, self._claims.power
        if not self._whole.place_pinned():
            return None
        cells: list[tuple[Ints, Floats]] = []
        others = np.zeros((problem.slots, len(power) - len(self._chosen)), np.int64)
        for slot in range(problem.slots):
            stopped = stop()
            if stopped and not problem.may_leave_out:
                return None
            if stopped and slot >= self._runs.held_until.max(initial=0):
                break
            self._claim(slot)
            if stopped:
                power[:] = 0
                self._drawing.power[:] = self._drawing.least * (self._runs.held_until > slot)
            else:
                self._admission.admit(slot, self._aims[SITE_METER].peak)
                if power.size and not self._settle(slot) and not problem.best_effort:
                    return None
            drawing = power[self._of_jobs].nonzero()[0]
            cells.append((self._chosen[drawing], power[drawing]))
            others[slot] = power[len(self._chosen) :]
            self._advance(slot)
        needs_nothing = (problem.jobs.energy[self._chosen] == 0) & self._turns.is_ready(self._chosen)
        served = (self._charging.drawn > 0) | needs_nothing
        self._whole.node[self._chosen] = np.where(served, self._admission.node, NONE)
        return schedule_of(problem, self._whole, cells, others.T)

    def _claim(self, slot: int) -> None:
        runs = self._runs
        if self._chosen.size:
            present = self._turns.present(slot)[self._chosen] & self._charging.wanting()
            still_held = None
            if runs.any_ruled:
                still_held = runs.still_held(slot)[self._of_jobs]
                present |= runs.held_until[self._of_jobs] > slot
            self._charging.claim(slot, present, still_held)
        if self._thermostats:
            self._thermostats.claim(slot)
        if len(self._problem.generators):
            self._claims.most[self._of_generators] = self._problem.generators.power[:, slot]
        if runs.any_ruled:
            runs.claim(self._drawing, slot)

    def _settle(self, slot: int) -> bool:
        """Sets the powers of this slot, and says whether they keep the limits."""
        claims, drawing = self._claims, self._drawing
        booked = np.zeros(len(claims.port))
        if self._runs.any_ruled:
            held = self._runs.held_until > slot
            booked[: len(held)] = self._runs.min_power * held
            np.maximum(drawing.ladder, drawing.least, out=drawing.ladder, where=held)
        # To start from the wishes where they all fit only saves time.
        room = self._room_with(slot, claims.wish, booked) if self._wishes_fit else None
        if room is None or not self._balancer.has_room(room):
            room = self._room_with(slot, claims.need, booked)
        self._balancer.settle(room)
        self._wishes_fit = not np.count_nonzero(np.maximum(claims.power, 0) < claims.wish)
        return not room.is_passed()

    def _room_with(self, slot: int, power: Floats, booked: Floats) -> Room:
        """Sets the devices to this power, or at rest where it is negative."""
        claims, room = self._claims, self._bookings.room(slot)
        np.maximum(power, 0, out=claims.power)
        room.add_all(claims.port, claims.power - booked)
        return room

    def _advance(self, slot: int) -> None:
        if self._chosen.size:
            self._charging.drawn += self._claims.power[self._of_jobs]
            if self._any_followed:
                self._note_ends(slot + 1)
        if self._thermostats:
            self._thermostats.advance(slot)
        self._admission.advance(slot)

    def _note_ends(self, border: int) -> None:
        ended = ~self._charging.wanting() | (self._turns.window_end[self._chosen] <= border)
        ended &= (self._runs.held_until[self._of_jobs] <= border) & (self._charging.drawn > 0)
        self._turns.note_ends(self._chosen[ended], border)


def _takes_what_comes(problem: Problem, layout: Layout | None) -> Flags:
    """The energy jobs that hold no place of their own, and are not wasted if they fall short."""
    jobs = problem.jobs
    free = (jobs.shape == ENERGY) & (must_serve(problem) | problem.best_effort | (jobs.energy == 0))
    if layout is not None:
        holding = layout.holds_something()[jobs.nodes.items].astype(np.int64)
        free &= jobs.nodes.each(np.maximum, holding) == 0
    return free
