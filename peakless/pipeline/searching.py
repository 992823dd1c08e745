"""The turns of the searches, and of the quick algorithms and bounds that go with them."""

from collections.abc import Generator
from contextlib import closing
from itertools import chain, compress, islice, takewhile

from peakless import bounds, diagnosis, rule
from peakless.bounds import chains as chains_bound
from peakless.bounds import whole_jobs
from peakless.diagnosis.beyond import bound_beyond_limit
from peakless.model.demand import may_pause
from peakless.model.features import GENERAL_ROWS, LAYOUT, LIVE_GOALS, PLAIN_LOADS, RUN_RULES, Feature
from peakless.runtime.loop import SEEDS_A_RUN, Turn, load_kernels
from peakless.runtime.run import Run
from peakless.runtime.threads import Steps, drive, in_turns, take_step
from peakless.solvers import dispatch, flow, layout, projects, search

Search = Generator[None, None, None]

# What the dispatch search plans by itself: jobs under any rules and limits, with a plain bill.
LIVE = PLAIN_LOADS | RUN_RULES | LIVE_GOALS | GENERAL_ROWS
NEVER_PUBLISHED = frozenset({Feature.ENERGY_JOBS, Feature.PROFILES, Feature.ORDER})
BOUND_KERNELS = ("bounds.whole_jobs", "bounds.chains")

RULE_SHARE = 0.4  # of the time, at most
RULE_SHARE_BESIDE_SEARCH = 0.02
FAIR_GAP = 0.1  # the rule does not come this near to a bound where a search stays further off
MOST_DELAY_SECONDS = 1.0
REPEATABLE_SECONDS = 1.0  # what stands for the time under `max_iterations`
OPENING_SECONDS = 0.002  # the search alone, so that the others begin from a fair schedule
OPENING_STEPS = 30  # of the dispatch search alone, which settle most cycles of a controller
OPENING_STEPS_BEFORE_PRICES = 6
SHARING_SHARE = 0.15  # of the time
PROJECT_SHARE = 4  # times the general search's time, where the jobs have nothing to choose but their starts
# Under `max_iterations`
FEWEST_BOUND_SLICES = 100
LAYOUT_ITERATIONS_A_SLICE = 10
# The memory for all searches together, and the rough size of one
SEARCH_BYTES = 1_000_000_000
BYTES_A_JOB = 600
BYTES_A_CELL = 150
BYTES_A_SLOT_DRAWN = 400
MOST_SLOTS_STORED = 1_000_000


def rule_may_win(run: Run) -> bool:
    """Best effort is never worse than the rule. Otherwise it is tried while there is time to spare for it."""
    best = run.best
    if best is not None and run.shortfall_within(FAIR_GAP) and run.distance <= FAIR_GAP * abs(best.value):
        return False
    if run.problem.best_effort and best is None:
        return True
    is_searched = run.problem.features <= PLAIN_LOADS | LAYOUT and best is not None
    share = RULE_SHARE_BESIDE_SEARCH if is_searched else RULE_SHARE
    seconds = REPEATABLE_SECONDS if run.repeatable else run.seconds_left()
    return rule.expected_seconds(run.problem) <= share * seconds


def by_rule(turn: Turn) -> None:
    """A first schedule is worth a little delay past the time limit."""
    run = turn.run
    may_be_late = run.best is None and rule.expected_seconds(run.problem) <= MOST_DELAY_SECONDS
    schedule = rule.first_schedule(run.problem, run.rows, run.stop if may_be_late else run.out_of_time)
    if schedule is not None:
        run.offer(schedule, "rule")


def may_be_published(run: Run) -> bool:
    problem = run.problem
    asked_for = problem.settings.algorithm == "auto"
    return asked_for and problem.objective != "cost" and problem.features.isdisjoint(NEVER_PUBLISHED)


def published(turn: Turn) -> None:
    from peakless.solvers.published import quick  # slow to import, and many requests have no use for it

    quick.start(turn.run)


def is_a_flow(run: Run) -> bool:
    return flow.applies(run.problem)


def by_flow(turn: Turn) -> None:
    flow.solve(turn.run, turn.seconds)


def searches_in_memory(run: Run) -> int:
    """Each search has a state of its own."""
    problem, jobs = run.problem, run.problem.jobs
    drawn = min(int(jobs.mode_slots.first @ may_pause(jobs)), MOST_SLOTS_STORED)
    size = BYTES_A_JOB * len(jobs) + BYTES_A_CELL * problem.network.base.size + BYTES_A_SLOT_DRAWN * drawn
    return max(SEARCH_BYTES // size, 1)


def has_chains(run: Run) -> bool:
    return projects.applies(run.problem)


def has_few_links(run: Run) -> bool:
    return not has_chains(run)


def needs_layout(run: Run) -> bool:
    return run.problem.needs_layout


def single_moves(turn: Turn) -> Search:
    with closing(search.improve(turn.run, turn.seed)) as steps:
        yield from _with_opening(turn.run, steps)


def chains(turn: Turn) -> Search:
    """Single moves find the jobs' feeders and modes, and the project search shifts whole chains."""
    run, jobs = turn.run, turn.run.problem.jobs
    with closing(single_moves(turn)) as moving:
        take_step(moving)
        yield
        if not projects.starts_unaided(run.problem):
            yield from takewhile(lambda _: run.best is None, moving)
        engines = [moving, projects.improve(run, turn.seed)]
        has_choices = may_pause(jobs).any() or (jobs.nodes.sizes * jobs.mode_slots.sizes).max() > 1
        yield from in_turns(run, engines, [1, 1 if has_choices else PROJECT_SHARE])


def stations_and_modules(turn: Turn) -> Search:
    iterations = turn.run.problem.settings.max_iterations
    slices = None if iterations is None else 1 + iterations // LAYOUT_ITERATIONS_A_SLICE
    with closing(layout.improve(turn.run, turn.seed)) as steps:
        yield from _with_opening(turn.run, islice(steps, slices))


def _with_opening(run: Run, steps: Steps) -> Steps:
    take_step(steps)
    if not run.repeatable:
        drive(run, steps, OPENING_SECONDS)
    yield
    yield from steps


def tighten_bounds(turn: Turn) -> Search:
    """While there is no schedule, it also looks for a proof that there is none."""
    run, problem = turn.run, turn.run.problem
    load_kernels(run, _bound_kernels(run))
    bounds.quick_bounds(run)
    yield
    if run.lacks_answer():
        run.infeasible = diagnosis.explain(run)
        yield
    iterations = problem.settings.max_iterations
    slices = None if iterations is None else max(iterations, FEWEST_BOUND_SLICES)
    for _ in chain([None], islice(bounds.tighten(run), slices), [None]):
        if run.lacks_answer():
            run.infeasible = bound_beyond_limit(run)
        yield


def _bound_kernels(run: Run) -> list[str]:
    wanted = (whole_jobs.applies(run.problem), chains_bound.applies(run.problem))
    return list(compress(BOUND_KERNELS, wanted))


def finish_certificate(turn: Turn) -> None:
    bounds.finish_certificate(turn.run)


def sharpen_guarantee(run: Run) -> None:
    if run.guarantee is not None and run.problem.settings.algorithm == "auto":
        from peakless.solvers.published import quick

        quick.sharpen_guarantee(run)


def is_live(run: Run) -> bool:
    return not run.problem.features <= PLAIN_LOADS


def dispatch_searches(run: Run) -> int:
    return run.threads if len(run.problem.jobs) <= dispatch.MOST_JOBS_FOR_THREADS else 1


def dispatching(turn: Turn) -> Search:
    """The first search follows the drafts of the relaxations. Its copies start from the best schedule."""
    run = turn.run
    is_first = turn.seed % SEEDS_A_RUN == 0
    draft = run.draft if is_first else None
    searcher = dispatch.Search(run, turn.seed, draft)
    steps = searcher.steps()
    try:
        take_step(steps)
        has_prices = not run.problem.features.isdisjoint(GENERAL_ROWS)
        drive(run, islice(steps, OPENING_STEPS_BEFORE_PRICES if has_prices else OPENING_STEPS))
        while True:
            yield
            if is_first and run.draft is not None and run.draft is not draft:
                draft = run.draft
                searcher.suggest(draft)
            if not take_step(steps):
                return
    finally:
        searcher.hand_in()


def is_short(run: Run) -> bool:
    return run.best is not None and run.best.shortfall.lacking > 0 and not run.over()


def seconds_for_sharing(run: Run) -> float:
    """A few watts more may come at the price of a much less even share, so the last of the time is for it."""
    return SHARING_SHARE * run.seconds_left() if is_short(run) else 0.0


def share_evenly(turn: Turn) -> Search:
    searcher = dispatch.Search(turn.run, turn.seed)
    try:
        yield from searcher.later_steps()
    finally:
        searcher.hand_in()
