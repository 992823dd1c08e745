"""The offers for one window and one direction."""

import math
from dataclasses import dataclass

import numpy as np

from peakless.check import check
from peakless.model.arrays import SITE, Floats
from peakless.model.objective import in_reply_units
from peakless.model.schedule import Schedule
from peakless.pipeline.exactly import SMALL_MODEL
from peakless.pipeline.offers.holding import Held
from peakless.pipeline.offers.moves import DOWN, Move, load_range
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem
from peakless.schema.flexibility import Offer, Offers
from peakless.solvers import linear

PARTS = 4  # the offers are this many equal steps up to the most
FURTHEST_SHARE = 0.4  # of the time
FURTHEST_GAP = 0.005  # of the move
EDGE_MARGIN = 0.01  # of the move
DIGITS = 4  # of the most that is offered
LEAST_WATTS = 10  # less than this is only what rounding leaves


@dataclass
class OfferMaker:
    """`run` keeps the time, and has the request's own problem."""

    run: Run
    planned_value: float
    held: Held
    move: Move
    solve: Solve

    def offers(self) -> Offers:
        schedule, bound = self._furthest()
        most, schedule = self._largest_offer(schedule)
        offers = [self._offer(most, schedule)] if most else []
        for part in range(PARTS - 1, 0, -1) if most else ():
            watts = most * part // PARTS
            own = self._solve_ordered(watts, schedule, self.run.seconds_left() / part)
            schedule = self._if_it_holds(own, watts) or schedule
            offers.insert(0, self._offer(watts, schedule))
        reason = None if offers else self._reason(bound)
        return Offers(most_kw=most / 1000, most_kw_bound=bound / 1000, offers=offers, reason=reason)

    def _furthest(self) -> tuple[Schedule, int]:
        """The schedule that moves furthest, and the watts that none passes."""
        room = max(int(np.minimum(*self._room()).min()), 0)
        if not room:
            return self.held.schedule, 0
        problem, unmoved = self.move.as_peak(self.held.problem)

        def bound_of(own: Run) -> int:
            return math.floor(min(unmoved - own.bound, room))

        def is_near(own: Run) -> bool:
            return own.best is not None and unmoved - own.best.value >= (1 - FURTHEST_GAP) * bound_of(own)

        seconds = FURTHEST_SHARE * self.run.seconds_left()
        own = Subproblem(problem).solve(
            self.run, self.solve, seconds, start=self.held.schedule, gives_up=is_near
        )
        found = self._if_it_holds(own, 0)
        return (self.held.schedule, room) if found is None else (found, bound_of(own))

    def _largest_offer(self, furthest: Schedule) -> tuple[int, Schedule]:
        """Its watts and its schedule.

        At the very edge, a solve may find no schedule again once the offer is ordered. So the offer stays
        a little inside, unless the site is small, passes no limit, and a solve at the edge comes to an end.
        """
        size = self._size_of(furthest)
        if size < LEAST_WATTS:
            return 0, furthest
        if linear.model_size(self.held.problem) <= SMALL_MODEL and not self.held.problem.best_effort:
            watts = _rounded_down(size)
            own = self._solve_ordered(watts, furthest, self.run.seconds_left() / PARTS)
            schedule = self._if_it_holds(own, watts)
            if schedule is not None and (schedule is not furthest or own.reached_target_gap()):
                return watts, schedule
        watts = _rounded_down(math.floor(size * (1 - EDGE_MARGIN)))
        own = self._solve_ordered(watts, furthest, self.run.seconds_left() / PARTS)
        return watts, self._if_it_holds(own, watts) or furthest

    def _solve_ordered(self, watts: int, start: Schedule, seconds: float) -> Run:
        ordered = Subproblem(self.move.ordered(self.held.problem, watts))
        return ordered.solve(self.run, self.solve, seconds, start=start)

    def _if_it_holds(self, own: Run, watts: int) -> Schedule | None:
        """Under best effort, the best schedule may have traded the move or a need for less overload."""
        best = own.best
        if best is None or best.shortfall.lacking or self._size_of(best.schedule) < watts:
            return None
        return best.schedule

    def _size_of(self, schedule: Schedule) -> int:
        return int(self.move.made_by(self.held.problem, schedule)[self.move.slots].min())

    def _offer(self, watts: int, schedule: Schedule) -> Offer:
        problem = self.run.problem
        value = check(self.move.ordered(problem, watts), self.held.lift(schedule))
        # A plan that stopped within its gap can be beaten by a little, which is no gain of the move's.
        lost = max(value - self.planned_value, 0)
        rebound = max(-int(self.move.made_by(self.held.problem, schedule).min()), 0)
        return Offer(
            kw=watts / 1000,
            cost=round(in_reply_units(problem, lost), 9),
            rebound_kw=rebound / 1000,
            capacity_limits=self.move.order(problem.horizon, watts),
        )

    def _room(self) -> tuple[Floats, Floats]:
        """For each slot of the window: how far the load can move by the powers, and by the site's limit."""
        problem, move = self.held.problem, self.move
        lowest, highest = load_range(problem)
        if move.sign == DOWN:
            by_power = move.planned - lowest
            by_limit = move.planned + problem.network.export_capacity.get(SITE, np.inf)
        else:
            by_power = highest - move.planned
            by_limit = problem.network.capacity[SITE] - move.planned
        return by_power[move.slots].astype(float), by_limit[move.slots].astype(float)

    def _reason(self, bound: int) -> str:
        by_power, by_limit = self._room()
        is_down = self.move.sign == DOWN
        for room, cause in (
            (by_power, f"nothing that is planned can draw {'less or feed out more' if is_down else 'more'}"),
            (by_limit, f"the site is at its {'export limit' if is_down else 'limit'}"),
        ):
            if room.min() <= 0:
                time = self.run.problem.horizon.time(self.move.slots.start + int(room.argmin()))
                return f"At {time.isoformat(timespec='minutes')} {cause}."
        if bound < LEAST_WATTS:
            return "A move in every slot would leave a job or device short, or break a limit or a rule."
        return "No schedule that moves was found in time. Raise solver.time_limit_seconds."


def _rounded_down(watts: int) -> int:
    return watts - watts % 10 ** max(len(str(watts)) - DIGITS, 0)
