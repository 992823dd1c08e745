"""Orders to feed out, to draw, or to keep an export or a current low for a while."""

import pytest

import peakless
from peakless.intake import read_request
from peakless.schema import InvalidRequest
from tests.support.diagnoses import with_changes
from tests.support.random_markets import with_markets
from tests.support.random_sites import tiny_site
from tests.support.realistic_sites import CONVEX, realistic_site
from tests.support.requests import at, block, energy, request_of
from tests.support.site_enumeration import best_ranking

SOLVER = {"time_limit_seconds": 600, "max_iterations": 300}
ENGINES = "search", "exact"
BATTERY = {"id": "battery", "capacity_kwh": 50, "initial_kwh": 50, "final_kwh": 0}
BATTERY |= {"max_charge_kw": 30, "max_discharge_kw": 30, "wear_per_kwh": 0.01}


def ordered(jobs, slots, first, end, order, prices=None, **site):
    site["capacity_limits"] = [{"start": at(first), "end": at(end), **order}]
    return request_of(jobs, slots, "cost", site, {"price_per_kwh": prices or [0.3] * slots}, **SOLVER)


def load_of(request):
    return peakless.solve(request).profile.total_kw


def test_a_negative_limit_orders_an_export():
    assert load_of(ordered([], 3, 1, 3, {"kw": -20}) | {"storage": [BATTERY]}) == [0, -20, -20]


def test_a_negative_export_limit_orders_a_load():
    assert load_of(ordered([energy(10, 10)], 2, 1, 2, {"export_kw": -4}, [0.1, 0.5])) == [6, 4]


def test_an_export_limit_curtails_only_while_it_lasts():
    request = ordered([], 3, 1, 2, {"export_kw": 1.5}, generation={"kw": [4, 6, 7]}, export_capacity_kw=5)
    request["tariff"]["export_price_per_kwh"] = [0.1] * 3
    assert load_of(request) == [-4, -1.5, -5]


def test_a_limit_on_the_current_holds_only_while_it_lasts():
    request = ordered([energy(10, 11, phases=[1])], 2, 0, 1, {"max_current_a": 10}, [0.1, 0.5])
    assert load_of(request) == [2.3, 7.7]


@pytest.mark.parametrize(
    ("order", "limit", "raise_by"),
    [
        ({"kw": -2}, "capacity_limits", 5),
        ({"export_kw": -5}, "capacity_limits.export_kw", 2),
        ({"max_current_a": 2}, "capacity_limits.max_current_a", 2.35),
    ],
)
def test_the_diagnosis_says_how_far_an_order_must_give(order, limit, raise_by):
    request = ordered([block(3, 2)], 2, 0, 1, order)
    (change,) = peakless.solve(request).diagnosis.enough
    assert (change.limit, change.raise_by) == (limit, pytest.approx(raise_by, rel=0.02))
    assert peakless.solve(with_changes(request, [change])).status == "succeeded"


@pytest.mark.parametrize(
    ("order", "field", "code"),
    [({}, "kw", "missing_field"), ({"kw": 2, "export_kw": -3}, "export_kw", "out_of_range")],
)
def test_an_empty_or_contradictory_order_is_refused(order, field, code):
    with pytest.raises(InvalidRequest) as refusal:
        read_request(ordered([], 2, 0, 1, order))
    assert [(each.path, each.code) for each in refusal.value.errors] == [
        (f"site.capacity_limits[0].{field}", code)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_tiny_sites_against_enumeration(seed):
    always = {"best_effort"} if seed % 2 else set()
    without = {"storage", "heating"} if seed % 2 else {"best_effort"}
    objective = "cost" if seed % 3 else "peak"
    request = tiny_site(seed, most=3000, objective=objective, always=always, without=without, **SOLVER)
    request = with_markets(request, seed, ["orders"])
    result, best = peakless.solve(request), best_ranking(request)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.summary.overload_kwh or 0) == pytest.approx(best.overload, abs=1e-6)
        assert result.summary.value == pytest.approx(best.value, abs=1e-9)


@pytest.mark.parametrize("seed", range(2, 14))
def test_prices_and_highs_agree_on_sites_of_real_size(seed):
    request = with_markets(realistic_site(seed, CONVEX, "cost"), seed, ["orders"], unit=4000)
    priced, exact = (peakless.solve(request | {"solver": SOLVER | {"algorithm": name}}) for name in ENGINES)
    assert (priced.summary is None) == (exact.summary is None)
    if exact.summary is not None:
        assert priced.summary.bound <= exact.summary.value
        assert priced.summary.value == pytest.approx(exact.summary.value, rel=0.01, abs=0.03)
