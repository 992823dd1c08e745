"""Each proof on a request built for it, and all of them against enumeration."""

import numpy as np
import pytest

from peakless.diagnosis import explain, from_prices, obvious_conflict
from peakless.intake import read_request
from peakless.runtime.run import Run
from tests.support.diagnoses import assert_true_diagnosis
from tests.support.random_requests import random_request
from tests.support.requests import at, block, energy, interruptible, modes, problem_of, profile


def facts(found):
    return (
        found.code,
        found.jobs,
        found.feeder,
        found.start.isoformat(),
        found.end.isoformat(),
        found.missing_kw,
    )


def north(**fields):
    return {"feeders": [{"id": "north", **fields}, {"id": "south"}]}


def test_every_diagnosis_is_true():
    codes = set()
    for seed in range(300):
        request = random_request(seed)
        if found := explain(Run(read_request(request)[0])):
            assert_true_diagnosis(request, found)
            codes.add(found.code)
    assert len(codes) >= 7


def test_base_load_over_a_limit():
    site = north(capacity_kw=5, base_load={"kw": [1, 6, 7.5, 1]})
    assert facts(obvious_conflict(problem_of([], 4, site=site))) == (
        "base_load_over_limit",
        [],
        "north",
        at(1),
        at(3),
        2.5,
    )


def test_a_short_window_counts_a_setup_that_nothing_can_spare():
    job, site = block(1, 2, (1, 3), setup_minutes=60, setup_class="a"), {"max_concurrent": 1}
    found = obvious_conflict(problem_of([job], 4, site=site))
    assert facts(found) == ("window_too_short", ["j0"], None, at(1), at(3), None)
    assert "widen its window by 1 h" in found.message
    assert obvious_conflict(problem_of([job, block(1, 1, setup_class="a")], 4, site=site)) is None


def test_a_splittable_job_needs_only_its_share_of_time():
    job = interruptible(1, 6, (0, 2), splittable=True)
    assert obvious_conflict(problem_of([job], 4, site={"max_concurrent": 3})) is None
    assert obvious_conflict(problem_of([job], 4, site={"max_concurrent": 2})).code == "window_too_short"


def test_a_chain_is_listed_in_its_order():
    jobs = [
        block(1, 2, (0, 6), after=["j2"]),
        block(1, 2, (1, 8)),
        block(1, 2, after=["j1", "j3"]),
        block(1, 1),
    ]
    found = obvious_conflict(problem_of(jobs, 8))
    assert facts(found) == ("order_too_long", ["j1", "j2", "j0"], None, at(1), at(6), None)


@pytest.mark.parametrize(
    ("job", "missing"),
    [
        (block(8, 2), 3),
        (modes([(10, 1), (6, 3)]), 1),
        (profile([1, 9, 6]), 1),
        (interruptible(10, 2), 2),
        (energy(27, 20), 0.5),
    ],
)
def test_a_job_that_fits_nowhere_gets_the_least_rise_that_lets_it_in(job, missing):
    site = north(capacity_kw=10, base_load={"kw": [7, 2, 5, 1]})
    found = obvious_conflict(problem_of([job | {"feeders": ["north"]}], 4, site=site))
    assert facts(found) == ("job_fits_nowhere", ["j0"], "north", at(0), at(4), missing)


def test_a_second_feeder_is_a_way_out():
    assert (
        explain(Run(problem_of([block(8, 2, feeders=["north", "south"])], 4, site=north(capacity_kw=1))))
        is None
    )


def test_pinned_jobs_that_collide():
    jobs = [
        block(4, 3, fixed_start=at(-1)),
        profile([5, 1], fixed_start=at(1)),
        block(1, 1),
        block(2, 1, fixed_start=at(3)),
    ]
    found = obvious_conflict(problem_of(jobs, 4, site={"capacity_kw": 8}))
    assert facts(found) == ("pinned_jobs_collide", ["j1", "j0"], None, at(1), at(2), 1)


def test_only_required_jobs_and_their_predecessors_count_under_throughput():
    def conflict(**fields):
        jobs = [block(9, 1), block(1, 1, after=["j0"], **fields)]
        return obvious_conflict(problem_of(jobs, 4, "throughput", {"capacity_kw": 5}))

    assert conflict() is None
    assert conflict(required=True).jobs[0] == "j0"


def test_energy_that_must_fall_in_an_interval():
    cars = [energy(kwh, 11, (18, 22), feeders=["north"]) for kwh in (22, 20, 19)]
    others = [energy(5, 11, feeders=["north"]), energy(40, 11, (18, 22), feeders=["south"])]
    problem = problem_of([*cars, *others], 24, site=north(capacity_kw=11))
    found = explain(Run(problem))
    assert obvious_conflict(problem) is None
    assert facts(found) == ("over_capacity", ["j0", "j1", "j2"], "north", at(18), at(22), 4.25)
    assert found.message == (
        "Jobs 'j0', 'j1' and 'j2' need 61 kWh on feeder 'north' between 18:00 and 22:00 on 2026-01-05, "
        "where 44 kWh is free."
    )


def test_a_choice_of_feeders_counts_on_the_node_above_them():
    feeders = [{"id": "street", "max_concurrent": 1}, *({"id": name, "parent": "street"} for name in "ab")]
    found = explain(
        Run(problem_of([block(1, 1, (2, 4), feeders=["a", "b"])] * 3, 6, site={"feeders": feeders}))
    )
    assert facts(found) == ("too_few_stations", ["j0", "j1", "j2"], "street", at(2), at(4), None)


def test_modules_are_counted_whole():
    found = explain(Run(problem_of([block(11, 1)] * 3, 2, site={"capacity_kw": 30, "module_kw": 10})))
    assert found is None  # six module-hours fit by count; only CP-SAT sees that no two jobs share a slot
    found = explain(Run(problem_of([block(11, 1)] * 4, 2, site={"capacity_kw": 30, "module_kw": 10})))
    assert (found.code, len(found.jobs)) == ("too_few_modules", 4)


def test_a_crowded_evening_in_a_long_horizon_is_found_and_its_list_is_cut():
    calm = [block(3, 2, (first, first + 9)) for first in range(0, 4990, 2)] * 4
    crowd = [block(1, 1, (3001, 3007))] * 150
    found = explain(Run(problem_of(calm + crowd, 5000, site={"capacity_kw": 20})))
    assert (found.code, len(found.jobs)) == ("over_capacity", 100)
    assert "of which 100 are listed" in found.message


def test_prices_prove_what_no_single_feeder_shows():
    site = {"feeders": [{"id": name, "capacity_kw": 4} for name in ("north", "south")]}
    problem = problem_of([block(3, 2, feeders=["north", "south"])] * 3, 2, site=site)
    prices = np.array([[0, 0], [1, 1], [1, 1]], float)
    found = from_prices(problem, prices, np.full(3, 6000.0))
    assert explain(Run(problem)) is None
    assert facts(found) == ("over_capacity", ["j0", "j1", "j2"], "north", at(0), at(2), 1)
    assert from_prices(problem, prices, np.array([6000, 6000, 4000.0])) is None


def test_prices_on_a_slot_without_a_limit_prove_nothing():
    site = {"capacity_limits": [{"start": at(0), "end": at(1), "kw": 1}]}
    assert from_prices(problem_of([block(3, 2)], 2, site=site), np.ones(2), np.array([6000.0])) is None
