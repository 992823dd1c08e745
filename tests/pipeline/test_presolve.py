"""What cannot bind changes no plan."""

import random

import pytest

from peakless import solve
from tests.support.requests import block, energy, request_of

SOLVER = {"time_limit_seconds": 600, "max_iterations": 100, "target_gap": 0}


def fleet(site=None, **more):
    rng = random.Random(3)
    jobs = [
        block(rng.randint(2, 11), rng.randint(1, 5), (first, first + 12))
        for first in rng.choices(range(12), k=40)
    ]
    return request_of(jobs, 24, site=site, **SOLVER) | more


def figures(request):
    result = solve(request)
    return result.summary.value, result.summary.bound, result.summary.algorithm, result.profile.total_kw


@pytest.mark.parametrize(
    "site",
    [
        {"max_current_a": 1e6},
        {"max_unbalance_a": 20},
        {"export_capacity_kw": 0},
        {"generation": {"kw": [0] * 24}},
    ],
    ids=str,
)
def test_a_limit_that_cannot_bind_changes_nothing(site):
    assert figures(fleet(site)) == figures(fleet())


def test_a_fuse_over_balanced_loads_is_a_capacity():
    assert figures(fleet({"max_current_a": 100})) == figures(fleet({"capacity_kw": 69}))


def test_such_a_fuse_is_kept_to_the_watt_and_named_when_it_fails():
    def plan(kwh):
        site = {"max_current_a": 10.001, "phase_loads": [{"phase": 2, "kw": [1, 0]}]}
        return solve(request_of([energy(kwh, 11)], 2, site=site, **SOLVER))

    assert plan(10.8).profile.total_kw == [4.9, 6.9]
    refused = plan(10.801)
    assert (refused.status, refused.diagnosis.limit) == ("infeasible", "max_current_a")


def test_a_battery_of_a_watt_hour_costs_nothing():
    battery = {
        "id": "cell",
        "capacity_kwh": 0.001,
        "initial_kwh": 0,
        "max_charge_kw": 1,
        "max_discharge_kw": 1,
    }
    assert solve(fleet(storage=[battery])).summary.value <= solve(fleet()).summary.value
