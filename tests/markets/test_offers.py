"""Offers of flexibility, and what happens when they are ordered."""

import copy
from datetime import datetime, timedelta

import numpy as np
import pytest

import peakless
from peakless.schema import InvalidRequest
from tests.support.networks import street
from tests.support.random_sites import tiny_site
from tests.support.realistic_sites import CONVEX, DISCRETE, realistic_site
from tests.support.requests import at, block, energy, request_of
from tests.support.site_enumeration import best_ranking

SOLVER = {"time_limit_seconds": 600, "max_iterations": 300}
BATTERY = {
    "id": "battery",
    "capacity_kwh": 30,
    "initial_kwh": 30,
    "max_charge_kw": 16,
    "max_discharge_kw": 16,
}
BATTERY |= {"charge_efficiency": 1, "discharge_efficiency": 1, "wear_per_kwh": 0.04}
SIGNS = {"down": -1, "up": 1}


def asking(jobs, prices, window, site=None, **more):
    request = request_of(jobs, len(prices), "cost", site, {"price_per_kwh": prices}, **SOLVER)
    return request | {"flexibility": [{"start": at(window[0]), "end": at(window[1])}], **more}


def window_of(request):
    return peakless.solve(request).flexibility.windows[0]


def figures(direction):
    return [(offer.kw, round(offer.cost, 6), offer.rebound_kw) for offer in direction.offers]


def with_order(request, limits):
    request = copy.deepcopy(request) | {"flexibility": None}
    request.setdefault("site", {}).setdefault("capacity_limits", []).extend(limits)
    return request


def ordered(request, offer):
    return with_order(request, [limit.model_dump(exclude_none=True) for limit in offer.capacity_limits])


def test_a_battery_offers_its_power_for_its_wear():
    request = asking([], [0.3] * 4, (0, 1), {"base_load": {"kw": [50] * 4}}, storage=[BATTERY])
    down = window_of(request).down
    assert (down.most_kw, down.most_kw_bound, down.reason) == (16, 16, None)
    assert [each[:2] for each in figures(down)] == [(4, 0.16), (8, 0.32), (12, 0.48), (16, 0.64)]
    assert [limit.kw for limit in down.offers[0].capacity_limits] == [46]


def test_a_car_moves_to_ever_dearer_hours():
    request = asking(
        [energy(8, 8)], [0.1, 0.2, 0.4], (0, 1), {"base_load": {"kw": [0, 4, 0]}, "capacity_kw": 8}
    )
    assert figures(window_of(request).down) == [(2, 0.2, 2), (4, 0.4, 4), (6, 1, 4), (8, 1.6, 4)]


def test_a_move_up_is_ordered_by_a_negative_export_limit():
    up = window_of(asking([energy(8, 8)], [0.1, 0.3, 0.3], (1, 3), {"base_load": {"kw": [0, 1, 2]}})).up
    assert figures(up)[-1] == (4, 1.6, 8)
    assert [(limit.kw, limit.export_kw) for limit in up.offers[-1].capacity_limits] == [
        (None, -5),
        (None, -6),
    ]


def test_a_car_that_is_short_gets_no_less():
    jobs = [energy(30, 10, (0, 2)), energy(6, 6, (1, 3))]
    down = window_of(asking(jobs, [0.3, 0.1, 0.2], (1, 2), best_effort=True)).down
    assert (down.most_kw, down.most_kw_bound, down.offers[-1].cost) == (6, 6, pytest.approx(0.6))


def test_an_overload_elsewhere_leaves_the_offers():
    site = {"base_load": {"kw": [20, 0, 0]}, "capacity_kw": 10}
    down = window_of(asking([energy(6, 6)], [0.1, 0.2, 0.3], (1, 2), site, best_effort=True)).down
    assert (down.most_kw, down.most_kw_bound) == (5.94, 6)


def test_under_peak_an_offer_costs_kilowatts():
    request = asking([energy(8, 8)], [0.1, 0.1], (0, 1), objective="peak", tariff=None)
    assert figures(window_of(request).down)[-1] == (4, 4, 4)


def test_jobs_on_modules_make_offers_down():
    request = asking([block(4, 1), block(2, 1)], [0.1, 0.2], (0, 1), {"capacity_kw": 6, "module_kw": 2})
    assert figures(window_of(request).down)[-1] == (6, 0.6, 6)


@pytest.mark.parametrize(
    ("jobs", "site", "name", "words"),
    [
        (
            [energy(5, 5, (1, 2))],
            {},
            "down",
            "At 2026-01-05T00:00+00:00 nothing that is planned can draw less",
        ),
        ([energy(5, 9)], {"capacity_kw": 5}, "up", "the site is at its limit"),
        ([energy(10, 5)], {}, "down", "would leave a job or device short"),
    ],
)
def test_a_site_that_cannot_move_says_why(jobs, site, name, words):
    direction = getattr(window_of(asking(jobs, [0.1, 0.2], (0, 1), site)), name)
    assert (direction.most_kw, direction.most_kw_bound, direction.offers) == (0, 0, [])
    assert words in direction.reason


@pytest.mark.parametrize(
    ("window", "more", "path", "code"),
    [
        ((1, 3), {}, "flexibility[0].end", "out_of_range"),
        ((-1, 1), {}, "flexibility[0].start", "out_of_range"),
        ((1, 1), {}, "flexibility[0].end", "end_before_start"),
        ((0, 1), {"objective": "makespan"}, "flexibility", "unsupported"),
        ((0, 1), {"solver": {"time_limit_seconds": 2000}}, "flexibility", "limit_exceeded"),
    ],
)
def test_a_window_that_cannot_be_served_is_refused(window, more, path, code):
    with pytest.raises(InvalidRequest) as refusal:
        peakless.solve(asking([], [0.1, 0.2], window, **more))
    assert [(each.path, each.code) for each in refusal.value.errors] == [(path, code)]


@pytest.mark.parametrize("seed", range(8))
def test_on_tiny_sites_no_schedule_moves_past_the_bound_and_the_costs_are_the_least(seed):
    request = tiny_site(seed, most=2000, objective="cost", without={"best_effort"}, unit=1000, **SOLVER)
    span = {"start": request["horizon"]["start"], "end": "2026-01-13T01:00:00+00:00"}
    result = peakless.solve(request | {"flexibility": [span]})
    for name, sign in SIGNS.items() if result.summary else ():
        direction = getattr(result.flexibility.windows[0], name)
        beyond = round(result.profile.total_kw[0] + sign * (direction.most_kw_bound + 0.001), 3)
        order = span | ({"kw": beyond} if sign < 0 else {"export_kw": -beyond})
        assert best_ranking(with_order(request, [order]), grid=1000) is None
        for offer in direction.offers[1::2]:
            if best := best_ranking(ordered(request, offer), grid=1000):
                assert result.summary.value + offer.cost <= best.value + 0.03


@pytest.mark.parametrize("seed", range(1, 5))
def test_on_seeded_sites_an_offer_holds_when_it_is_ordered(seed):
    features = CONVEX - {"line_to_line"} | (DISCRETE if seed % 3 == 2 else set())
    request = realistic_site(seed, features, "cost", best_effort=seed % 3 > 0, **SOLVER)
    start = datetime.fromisoformat(request["horizon"]["start"]) + timedelta(hours=2)
    span = {"start": start.isoformat(), "end": (start + timedelta(hours=1)).isoformat()}
    assert_offers_hold(request | {"flexibility": [span]}, slice(3, None))


def assert_offers_hold(request, chosen=slice(None)):
    plan = peakless.solve(request)
    window, profile = plan.flexibility.windows[0], plan.profile
    first, end = (
        int((time - profile.start).total_seconds()) // 60 // profile.slot_minutes
        for time in (window.start, window.end)
    )
    for name, sign in SIGNS.items():
        direction = getattr(window, name)
        assert direction.most_kw >= 0.98 * direction.most_kw_bound - 0.02
        for offer in direction.offers[chosen]:
            result = peakless.solve(ordered(request, offer))
            moved = sign * (np.array(result.profile.total_kw) - profile.total_kw)
            assert moved[first:end].min() >= offer.kw - 1e-6
            assert (result.summary.missing_kwh or 0) <= (plan.summary.missing_kwh or 0) + 0.01
            slack = 0.002 * abs(plan.summary.value) + 0.02
            assert result.summary.value - plan.summary.value == pytest.approx(offer.cost, abs=slack)


def test_an_offer_up_keeps_the_voltage_of_a_network():
    jobs = [energy(30, 30, feeders=["home-2"])]
    request = asking(jobs, [0.1, 0.1, 0.3], (2, 3), street(2, 0.35))
    up = window_of(request).up
    assert 15 < up.most_kw < 25 <= up.most_kw_bound
    profile = peakless.solve(ordered(request, up.offers[-1])).profile
    assert profile.total_kw[2] >= up.most_kw
    assert min(profile.lowest_voltage_pu) >= 0.8998
