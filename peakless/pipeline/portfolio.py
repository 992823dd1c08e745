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
from peakless.pipeline import exactly, grid, pricing, searching, ties
from peakless.pipeline.derived import (
    alternating,
    energy_relaxation,
    plain_relaxation,
    presolve,
    steps,
    whole_jobs,
)
from peakless.pipeline.ratio import reach_ratio
from peakless.pipeline.searching import LIVE
from peakless.runtime.loop import Engine, Loop, Role, load_kernels
from peakless.runtime.run import Run
from peakless.schema import Diagnosis
from peakless.solvers import flow, layout, linear, prices, projects, search
from peakless.solvers.exact import branching

PLAIN = PLAIN_LOADS | LAYOUT
AUTO = ("auto",)
EXACT = ("exact",)

OPENS, LEADS, HELPS, CLOSES = Role
# The modules with kernels
PUBLISHED = ("solvers.published.quick",)
FLOW = ("solvers.flow",)
SEARCH = ("solvers.search",)
PROJECTS = ("solvers.search", "solvers.projects")
STATIONS = ("solvers.layout",)
BRANCHING = ("solvers.exact.branching",)
DISPATCH = ("solvers.dispatch",)
PRICES = ("solvers.prices", "solvers.dispatch", "rounding")
HIGHS = ("rounding",)
CP_SAT = ("solvers.exact",)

# fmt: off
ENGINES = (
    # Plain loads: the quick published algorithms, the flow, and a search
    Engine(OPENS, searching.published, PLAIN, searching.may_be_published, PUBLISHED, AUTO),
    Engine(OPENS, searching.by_flow, flow.TAKES, searching.is_a_flow, FLOW, AUTO, share=0.5),
    Engine(LEADS, searching.single_moves, search.TAKES, searching.has_few_links, SEARCH,
           copies=searching.searches_in_memory),
    Engine(LEADS, searching.chains, projects.TAKES, searching.has_chains, PROJECTS,
           copies=searching.searches_in_memory),
    Engine(LEADS, searching.stations_and_modules, layout.TAKES, searching.needs_layout, STATIONS,
           copies=searching.searches_in_memory),
    Engine(OPENS, exactly.by_branching, branching.TAKES, exactly.is_a_few_blocks, BRANCHING, AUTO),
    Engine(OPENS, pricing.rounds, LIVE, pricing.has_least_load, PRICES),
    # Live sites: a flow's bounds and draft, and the dispatch search
    Engine(OPENS, energy_relaxation.solve, LIVE | LAYOUT, energy_relaxation.applies, FLOW, GENERAL,
           share=0.5),
    Engine(LEADS, searching.dispatching, LIVE, searching.is_live, DISPATCH,
           copies=searching.dispatch_searches),
    # Stores, heaters, generation and bills that make an easy linear program
    Engine(OPENS, exactly.by_highs_hoping_to_serve_all, linear.TAKES, exactly.is_easy_lp, HIGHS, AUTO,
           share=0.7),
    # The same at any size
    Engine(OPENS, alternating.rest_stores, CHECKED_FEATURES, alternating.has_slight_stores, share=0.9),
    Engine(LEADS, pricing.rounds, prices.TAKES, pricing.leads, PRICES, copies=pricing.copies),
    # Any request that is not settled by now
    Engine(OPENS, searching.by_rule, CHECKED_FEATURES, searching.rule_may_win),
    Engine(OPENS, searching.by_rule, CHECKED_FEATURES, lambda run: run.problem.best_effort, algorithms=EXACT),
    Engine(OPENS, steps.solve, CHECKED_FEATURES, steps.applies),
    # Live sites again: the engines for plain loads, on derived problems
    Engine(OPENS, plain_relaxation.solve, LIVE | LAYOUT, plain_relaxation.is_exact, algorithms=GENERAL),
    Engine(OPENS, plain_relaxation.solve, LIVE | LAYOUT, plain_relaxation.gives_draft, share=0.25),
    Engine(OPENS, whole_jobs.choose, whole_jobs.TAKES, whole_jobs.helps_layout, algorithms=GENERAL),
    Engine(OPENS, whole_jobs.choose, whole_jobs.TAKES, whole_jobs.helps_chains, share=0.6),
    # Setups and modules on a site with devices, general limits or demand charges
    Engine(OPENS, alternating.relax_layout, alternating.TAKES, alternating.may_relax_layout, share=0.3),
    Engine(OPENS, alternating.in_rounds, alternating.TAKES, alternating.has_layout, algorithms=GENERAL),
    # The exact models by themselves
    Engine(OPENS, exactly.by_highs, linear.TAKES, exactly.highs_is_alone, HIGHS, GENERAL),
    Engine(OPENS, exactly.by_cp_sat, PLAIN, warm_up=CP_SAT, algorithms=EXACT),
    # Proofs, and second opinions
    Engine(HELPS, searching.tighten_bounds, PLAIN),
    Engine(HELPS, exactly.by_cp_sat, PLAIN, exactly.is_tiny, CP_SAT, AUTO, share=0.5, threaded_share=0.9),
    Engine(HELPS, exactly.by_cp_sat, PLAIN, exactly.is_small, CP_SAT, AUTO, share=0.5),
    Engine(HELPS, exactly.by_cp_sat, PLAIN, exactly.is_small_project, CP_SAT, AUTO, share=0.1),
    Engine(HELPS, pricing.bound_and_draft, LIVE, pricing.has_general_rows, PRICES, share=0.6),
    Engine(HELPS, exactly.by_highs, LIVE, exactly.is_small_live_site, HIGHS, AUTO,
           share=0.5, threaded_share=0.95),
    Engine(HELPS, exactly.by_highs, linear.TAKES, exactly.is_medium_site, HIGHS, AUTO,
           share=0.7, threaded_share=1),
    Engine(HELPS, alternating.search_jobs, PLAIN_LOADS | alternating.DEVICES_AND_GOALS,
           alternating.has_blocks_beside_tanks, share=0.4, threaded_share=0.6),
    # The last of the time
    Engine(CLOSES, exactly.by_highs, linear.TAKES, exactly.is_large_site, HIGHS, AUTO,
           kept_back=exactly.seconds_for_large_site),
    Engine(CLOSES, searching.share_evenly, LIVE, searching.is_short, DISPATCH,
           kept_back=searching.seconds_for_sharing),
    Engine(CLOSES, searching.finish_certificate, PLAIN),
    Engine(CLOSES, ties.break_ties, CHECKED_FEATURES, ties.applies,
           algorithms=GENERAL, kept_back=ties.seconds),
)
# fmt: on

# Every module with kernels. Those that compile longest come first, since several compile side by side.
_SLOWEST = ("solvers.dispatch", "solvers.layout", "solvers.search", "solvers.prices", "bounds")
KERNELS = (
    *_SLOWEST,
    *(module for engine in ENGINES for module in engine.warm_up),
    *searching.BOUND_KERNELS,
    "solvers.switching",
    "doubt",
)


def solve(run: Run) -> None:
    """Runs the algorithm that the problem names, until the run is over."""
    problem = run.problem
    if unknown := problem.features - CHECKED_FEATURES:
        run.unsolved = Diagnosis(
            code="unsupported", message=f"No engine takes a request with {min(unknown)}."
        )
        return
    if problem.network.grid is not None:
        grid.solve(run, solve)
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
