"""The one entry to the engines, and their table. `runtime/loop.py` says what each role means.

An engine gets a problem only if it takes all of its features. The shares are those that win at one second.
"""

import importlib
from contextlib import suppress

from peakless import bounds, diagnosis
from peakless.catalog.registry import GENERAL, find
from peakless.check import CHECKED_FEATURES, IllegalSchedule
from peakless.model.features import LAYOUT, PLAIN_LOADS
from peakless.model.schedule import Schedule
from peakless.pipeline import exactly, pricing, searching, ties
from peakless.pipeline.derived import energy_relaxation, plain_relaxation, presolve, whole_jobs
from peakless.pipeline.ratio import reach_ratio
from peakless.pipeline.searching import LIVE
from peakless.runtime.loop import Engine, Loop, Role, load_kernels
from peakless.runtime.run import Run
from peakless.schema import Diagnosis
from peakless.solvers import dispatch, flow, layout, linear, prices, projects, search
from peakless.solvers.exact import branching

PLAIN = PLAIN_LOADS | LAYOUT
AUTO = ("auto",)
EXACT = ("exact",)

ENGINES = (
    # Plain loads: the quick published algorithms, the flow, and a search
    Engine(
        Role.OPENS, searching.published, PLAIN, searching.may_be_published, ("solvers.published.quick",), AUTO
    ),
    Engine(
        Role.OPENS, searching.by_flow, flow.TAKES, searching.is_a_flow, ("solvers.flow",), AUTO, share=0.5
    ),
    Engine(
        Role.LEADS,
        searching.single_moves,
        search.TAKES,
        lambda run: not projects.applies(run.problem),
        ("solvers.search",),
        copies=searching.searches_in_memory,
    ),
    Engine(
        Role.LEADS,
        searching.chains,
        projects.TAKES,
        lambda run: projects.applies(run.problem),
        ("solvers.search", "solvers.projects"),
        copies=searching.searches_in_memory,
    ),
    Engine(
        Role.LEADS,
        searching.stations_and_modules,
        layout.TAKES,
        lambda run: run.problem.needs_layout,
        ("solvers.layout",),
        copies=searching.searches_in_memory,
    ),
    Engine(
        Role.OPENS,
        lambda turn: branching.solve(turn.run),
        branching.TAKES,
        lambda run: branching.applies(run.problem),
        ("solvers.exact.branching",),
        AUTO,
    ),
    # Live sites: a flow's bounds and draft, the dispatch search, and the plain engines on a relaxation
    Engine(Role.OPENS, presolve.serve_all, CHECKED_FEATURES, presolve.serves_all, algorithms=GENERAL),
    Engine(
        Role.OPENS,
        energy_relaxation.solve,
        LIVE | LAYOUT,
        energy_relaxation.applies,
        ("solvers.flow",),
        GENERAL,
        share=0.5,
    ),
    Engine(
        Role.LEADS,
        searching.dispatching,
        LIVE,
        searching.is_live,
        ("solvers.dispatch",),
        copies=searching.dispatch_searches,
    ),
    Engine(Role.OPENS, plain_relaxation.solve, LIVE | LAYOUT, plain_relaxation.is_exact),
    Engine(Role.OPENS, plain_relaxation.solve, LIVE | LAYOUT, plain_relaxation.gives_draft, share=0.25),
    Engine(Role.OPENS, whole_jobs.choose, whole_jobs.TAKES, whole_jobs.helps_layout, algorithms=GENERAL),
    Engine(Role.OPENS, whole_jobs.choose, whole_jobs.TAKES, whole_jobs.helps_chains, share=0.6),
    # Stores, heaters, generation and bills: HiGHS on a small linear program, and else prices
    Engine(Role.OPENS, exactly.by_highs, linear.TAKES, exactly.highs_is_alone, ("rounding",), GENERAL),
    Engine(Role.OPENS, exactly.by_highs, linear.TAKES, exactly.is_small_lp, ("rounding",), AUTO, share=0.7),
    Engine(Role.LEADS, pricing.rounds, prices.TAKES, pricing.leads, pricing.KERNELS),
    Engine(
        Role.LEADS, searching.dispatching, dispatch.TAKES, searching.has_no_best_effort, algorithms=GENERAL
    ),
    Engine(Role.OPENS, exactly.by_cp_sat, PLAIN, warm_up=("solvers.exact",), algorithms=EXACT),
    # Proofs, and second opinions
    Engine(Role.HELPS, searching.tighten_bounds, PLAIN),
    Engine(Role.HELPS, exactly.by_cp_sat, PLAIN, exactly.is_tiny, ("solvers.exact",), AUTO, 0.5, 0.9),
    Engine(Role.HELPS, exactly.by_cp_sat, PLAIN, exactly.is_small, ("solvers.exact",), AUTO, 0.5),
    Engine(Role.HELPS, exactly.by_cp_sat, PLAIN, exactly.is_small_project, ("solvers.exact",), AUTO, 0.1),
    Engine(Role.HELPS, pricing.bound_and_draft, LIVE, pricing.has_general_rows, pricing.KERNELS, share=0.6),
    Engine(Role.HELPS, exactly.by_highs, LIVE, exactly.is_small_live_site, ("rounding",), AUTO, 0.5, 0.95),
    Engine(Role.HELPS, exactly.by_highs, linear.TAKES, exactly.is_medium_site, ("rounding",), AUTO, 0.7, 1.0),
    # The last of the time
    Engine(
        Role.CLOSES,
        exactly.by_highs,
        linear.TAKES,
        exactly.is_large_site,
        ("rounding",),
        AUTO,
        kept_back=exactly.seconds_for_large_site,
    ),
    Engine(
        Role.CLOSES,
        searching.share_evenly,
        LIVE,
        searching.is_short,
        ("solvers.dispatch",),
        kept_back=searching.seconds_for_sharing,
    ),
    Engine(Role.CLOSES, searching.finish_certificate, PLAIN),
    Engine(Role.CLOSES, ties.break_ties, CHECKED_FEATURES, ties.applies, (), GENERAL, kept_back=ties.seconds),
)

# Every module with kernels. Those that compile longest come first, since several compile side by side.
_SLOWEST = ("solvers.dispatch", "solvers.layout", "solvers.search", "solvers.prices", "bounds")
KERNELS = (
    *_SLOWEST,
    *(module for engine in ENGINES for module in engine.warm_up),
    *searching.BOUND_KERNELS,
    "pipeline.reserve",
)


def solve(run: Run) -> None:
    """Runs the algorithm that the problem names, until the run is over."""
    problem = run.problem
    if unknown := problem.features - CHECKED_FEATURES:
        run.unsolved = Diagnosis(
            code="unsupported", message=f"No engine takes a request with {min(unknown)}."
        )
        return
    if run.best is None:
        run.infeasible = diagnosis.obvious_conflict(problem)
    if run.infeasible is not None:
        return
    if whole_jobs.must_choose(problem):
        whole_jobs.serve_most_value(run, solve)
        return
    if problem.settings.algorithm in GENERAL and presolve.took_over(run, solve):
        return

    load_kernels(run, ["bounds"], lambda: _likely_kernels(run))
    bounds.quick_bounds(run)
    if not (len(problem.jobs) or len(problem.tanks) or len(problem.generators)):
        _serve_nothing(run)
    elif problem.settings.algorithm in GENERAL:
        improve(run)
    else:
        _run_published(run)


def _engines_for(run: Run) -> list[Engine]:
    """A published algorithm that falls short of its ratio is followed by the engines of `auto`."""
    problem = run.problem
    name = problem.settings.algorithm if problem.settings.algorithm in GENERAL else "auto"
    return [engine for engine in ENGINES if name in engine.algorithms and problem.features <= engine.takes]


def _likely_kernels(run: Run) -> list[str]:
    return [module for engine in _engines_for(run) if engine.applies(run) for module in engine.warm_up]


def improve(run: Run) -> None:
    """Gives the engines their turns."""
    if run.problem.peak_floor is not None:
        run.add_bound("peak_so_far", run.problem.peak_floor)
    Loop(run, _engines_for(run), solve).work()
    searching.sharpen_guarantee(run)


def _run_published(run: Run) -> None:
    algorithm = find(run.problem.settings.algorithm, run.problem.objective)
    assert algorithm is not None
    load_kernels(run, ["solvers.published.quick", algorithm.module])
    wanted = importlib.import_module(f"peakless.{algorithm.module}").solve(run)
    if wanted is not None:
        reach_ratio(run, wanted, improve)


def _serve_nothing(run: Run) -> None:
    """With nothing to plan, the one schedule is the best, unless the base load alone passes a limit."""
    name = run.problem.settings.algorithm
    with suppress(IllegalSchedule):
        run.offer(Schedule.idle(run.problem), "search" if name == "auto" else name)
    if run.best is not None:
        run.add_bound("base_load", run.best.value)
        run.add_shortfall_bound(overload=run.best.shortfall.overload)
