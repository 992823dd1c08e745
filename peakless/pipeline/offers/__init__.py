"""Works out how far a plan's load can move in a window, and what each part of that move costs.

The furthest move is a least peak: that of the load less the plan's, in the window. Each offer is then the
request with its order added, solved from the schedule of the next larger offer. So every offer has a
schedule however short the time is, and none costs more than a larger one.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from peakless.pipeline.offers.holding import held_to_plan
from peakless.pipeline.offers.moves import DOWN, UP, Move
from peakless.pipeline.offers.pricing import OfferMaker
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run
from peakless.schema.flexibility import Flexibility, Offers, OfferWindow


def flexibility_of(run: Run, solve: Solve, caution: float) -> Flexibility | None:
    """For a run that has ended with a schedule. Each window takes at most the time limit once more.

    `caution` is the part of the plan's value that it gives up to be safe, as an ordered plan will too.
    """
    problem, plan, began = run.problem, run.best, time.monotonic()
    if plan is None or not problem.offer_windows:
        return None
    held = held_to_plan(problem, plan.schedule)
    side_by_side = min(run.threads, 2)

    def offers_for(move: Move) -> Offers:
        seconds = problem.settings.time_limit * side_by_side / 2
        own = Run(problem, seconds, run.threads // side_by_side, run.stop)
        offers = OfferMaker(own, plan.value - caution, held, move, solve).offers()
        run.withdrawn = run.withdrawn | own.withdrawn
        return offers

    windows = []
    with ThreadPoolExecutor(side_by_side) as pool:
        for slots in problem.offer_windows:
            down, up = pool.map(offers_for, [Move.of(plan, slots, sign) for sign in (DOWN, UP)])
            start, end = problem.horizon.time(slots.start), problem.horizon.time(slots.stop)
            windows.append(OfferWindow(start=start, end=end, down=down, up=up))
    run.pause(time.monotonic() - began)
    return Flexibility(windows=windows)
