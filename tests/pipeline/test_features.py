"""A feature that no engine lists gets no schedule, no bound and no proof."""

from dataclasses import fields

import numpy as np
import pytest

from peakless import bounds, diagnosis
from peakless.catalog import registry
from peakless.check import IllegalSchedule, check
from peakless.diagnosis.beyond import bound_beyond_limit
from peakless.model.features import Feature
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline import portfolio
from peakless.pipeline.engine import solve_problem
from peakless.runtime.run import Run
from peakless.solvers import flow
from peakless.solvers.exact import branching
from tests.support.requests import block, energy, problem_of


class WithAFlywheel(Problem):
    @property
    def features(self):
        return super().features | {"a flywheel"}


def with_a_flywheel(problem):
    return WithAFlywheel(**{field.name: getattr(problem, field.name) for field in fields(problem)})


def claims(run):
    return run.best, run.bounds, run.slot_weights, run.infeasible, run.guarantee


BLOCKS = [block(2, 2), block(3, 1)]
SOLVABLE = {
    "blocks": problem_of(BLOCKS, 4),
    "energy": problem_of([energy(4, 3)], 4),
    "no jobs": problem_of([], 4),
    "cost": problem_of(BLOCKS, 4, "cost", tariff={"price_per_kwh": [1, 2, 3, 4]}),
    "stations": problem_of(BLOCKS, 4, "throughput", {"max_concurrent": 1}),
    "modules": problem_of(BLOCKS, 4, "makespan", {"capacity_kw": 4, "module_kw": 1}),
    "skipping": problem_of(BLOCKS, 4, skip_unschedulable=True),
}
IMPOSSIBLE = {
    "base load": problem_of(BLOCKS, 4, site={"capacity_kw": 3, "base_load": {"kw": [4] * 4}}),
    "crowded": problem_of([energy(4, 3)] * 4, 4, site={"capacity_kw": 3}),
}


@pytest.mark.parametrize("name", [*SOLVABLE, *IMPOSSIBLE])
def test_the_plan_is_unsolved(name):
    problem = (SOLVABLE | IMPOSSIBLE)[name]
    plain, strange = (
        solve_problem(each, lambda: False, lambda summary: None, 1)
        for each in (problem, with_a_flywheel(problem))
    )
    assert plain.status == ("succeeded" if name in SOLVABLE else "infeasible")
    assert (strange.status, strange.diagnosis.code) == ("unsolved", "unsupported")
    assert "a flywheel" in strange.diagnosis.message


@pytest.mark.parametrize("name", [*SOLVABLE, *IMPOSSIBLE])
def test_no_engine_bound_or_proof_claims_anything(name):
    problem = with_a_flywheel((SOLVABLE | IMPOSSIBLE)[name])
    run = Run(problem, seconds=60)
    portfolio.improve(run)
    bounds.quick_bounds(run)
    assert list(bounds.tighten(run)) == []
    assert claims(run) == (None, {}, None, None, None)
    assert not flow.applies(problem)
    assert not branching.applies(problem)
    assert diagnosis.obvious_conflict(problem) is None
    assert diagnosis.explain(run) is None
    assert diagnosis.from_prices(problem, np.ones(4), np.full(len(problem.jobs), 1e9)) is None
    run.add_weights(np.ones(4, np.int64), 1e9)
    assert bound_beyond_limit(run) is None


def test_every_algorithm_refuses_it():
    for algorithm in registry.ALGORITHMS:
        assert "a flywheel" in algorithm.refusal(with_a_flywheel(SOLVABLE["blocks"]))


def test_the_checker_passes_no_schedule():
    problem = SOLVABLE["blocks"]
    schedule = Schedule.of_blocks(problem, np.array([0, 2]))
    assert check(problem, schedule) == 3000
    with pytest.raises(IllegalSchedule, match="a flywheel"):
        check(with_a_flywheel(problem), schedule)


def test_a_problem_has_only_the_features_that_it_uses():
    assert SOLVABLE["blocks"].features == set()
    assert SOLVABLE["modules"].features == {Feature.CAPACITY, Feature.MODULES}
    both = problem_of([block(2, 2, (1, 4)), energy(4, 3, min_power_kw=1)], 4)
    assert both.features == {Feature.WINDOWS, Feature.ENERGY_JOBS, Feature.MIN_POWER}
    assert both.with_jobs(np.array([0])).features == {Feature.WINDOWS}
