"""Feeders with their own bills, commitments and stepped charges, through whole solves."""

import pytest

import peakless
from peakless.intake import read_request
from peakless.model.features import Feature
from peakless.schema import InvalidRequest
from tests.support.requests import at, energy, request_of

SOLVER = {"time_limit_seconds": 600, "max_iterations": 300, "target_gap": 0}
BATTERY = {"id": "battery", "capacity_kwh": 20, "initial_kwh": 0, "max_charge_kw": 10, "max_discharge_kw": 10}
BATTERY |= {"charge_efficiency": 1, "discharge_efficiency": 1}
STEPS = [{"up_to_kw": 2, "charge": 100}, {"up_to_kw": 5, "charge": 160}, {"up_to_kw": 10, "charge": 290}]


def solved(jobs, slots, site=None, tariff=None, **more):
    return peakless.solve(request_of(jobs, slots, "cost", site, tariff, **SOLVER) | more)


def test_each_customer_keeps_its_own_peak_low():
    tariff = {"price_per_kwh": [0.25] * 4, "demand_charge_per_kw": 10}
    feeders = [
        {"id": "bakery", "base_load": {"kw": [30, 30, 0, 0]}, "tariff": tariff},
        {"id": "office", "base_load": {"kw": [0, 0, 20, 20]}, "tariff": tariff | {"billed_peak_kw": 5}},
    ]
    jobs = [energy(60, 30, feeders=["bakery"]), energy(40, 30, feeders=["office"])]
    result = solved(jobs, 4, {"capacity_kw": 60, "feeders": feeders})
    assert [feeder.total_kw for feeder in result.profile.feeders] == [[30] * 4, [20] * 4]
    bills = [(round(each.costs.energy, 9), round(each.costs.demand, 9)) for each in result.profile.feeders]
    assert bills == [(30, 300), (20, 150)]
    assert (result.summary.value, result.summary.baseline_cost) == pytest.approx((500, 50 + 600 + 250))
    assert result.profile.price_per_kwh is None


def test_a_meter_leaves_out_what_a_lower_one_measures():
    def priced(price, **feeder):
        return {"base_load": {"kw": [1]}, "tariff": {"price_per_kwh": [price]}, **feeder}

    feeders = [priced(4, id="flat", parent="stairs"), priced(2, id="house")]
    feeders.append({"id": "stairs", "parent": "house", "base_load": {"kw": [10]}})
    result = solved([], 1, {"base_load": {"kw": [100]}, "feeders": feeders}, {"price_per_kwh": [1]})
    costs = {each.id: each.costs and each.costs.energy for each in result.profile.feeders}
    assert costs == pytest.approx({"house": 22, "stairs": None, "flat": 4})
    assert result.summary.value == pytest.approx(126)


@pytest.mark.parametrize("objective", ["cost", "peak"])
def test_a_battery_that_may_not_export_does_not_serve_the_neighbour(objective):
    tariff = {"price_per_kwh": [0.1, 0.5], "export_price_per_kwh": [0, 0.45]}
    feeders = [
        {"id": "own", "tariff": tariff},
        {"id": "other", "base_load": {"kw": [0, 8]}, "tariff": tariff},
    ]
    store = BATTERY | {"feeder": "own", "discharge_to_grid": False}
    result = solved([], 2, {"feeders": feeders}, storage=[store], objective=objective)
    assert result.profile.total_kw == [0, 8]


def test_the_costs_add_up_to_the_value():
    tariff = {"price_per_kwh": [0.1, 0.5], "demand_charge_per_kw": 0.01}
    tariff["commitments"] = [{"start": at(1), "kw": [3], "under_per_kwh": 0.02}]
    store = BATTERY | {"wear_per_kwh": 0.05, "final_value_per_kwh": 0.2}
    summary = solved([], 2, {"base_load": {"kw": [0, 4]}}, tariff, storage=[store]).summary
    expected = {"energy": 1, "demand": 0.1, "wear": 0.2, "stored": -1.2, "optional": 0, "imbalance": 0.06}
    assert summary.costs.model_dump() == pytest.approx(expected)
    assert summary.value == pytest.approx(sum(expected.values()))


@pytest.mark.parametrize(("penalty", "load"), [(0.3, [2, 8, 0]), (0.1, [10, 0, 0])])
def test_a_bought_schedule_is_followed_where_leaving_it_costs_more(penalty, load):
    bought = {"start": at(1), "kw": [8], "over_per_kwh": penalty, "under_per_kwh": penalty}
    result = solved([energy(10, 10)], 3, tariff={"price_per_kwh": [0.2, 0.4, 0.3], "commitments": [bought]})
    assert result.profile.total_kw == load


def test_a_commitment_counts_for_its_share_of_a_slot():
    first = {"start": at(-0.5), "step_minutes": 30, "kw": [99, 2, 4, 6], "over_per_kwh": 1}
    later = {"start": at(2), "kw": [-5], "under_per_kwh": 2}
    tariff = {"price_per_kwh": [0] * 3, "commitments": [first, later]}
    (row,) = read_request(request_of([], 3, "cost", tariff=tariff))[0].meters.commitments
    assert row.watts.tolist() == [3000, 6000, -5000]
    assert [*row.over * 1000, *row.under * 1000] == pytest.approx([1, 0.5, 0, 0, 0, 2])


@pytest.mark.parametrize(
    ("past", "load", "rise"),
    [
        ([4.5, 4.5, 4.5], [6, 6, 3], 0),
        ([6, 6, 6], [11, 4, 0], 0),
        ([], [6, 6, 3], 0),
        ([1, 1], [11, 4, 0], 60),
    ],
)
def test_a_stepped_charge_is_used_up_to_its_edge(past, load, rise):
    charge = {"steps": STEPS, "top_days": 3, "past_day_peaks_kw": past}
    result = solved([energy(15, 11)], 3, tariff={"price_per_kwh": [1, 2, 3], "demand_charges": [charge]})
    assert (result.profile.total_kw, result.summary.costs.demand) == (load, rise)


def test_the_last_step_holds_above_them_all():
    tariff = {"price_per_kwh": [0], "demand_charges": [{"steps": STEPS}]}
    assert solved([energy(40, 40)], 1, tariff=tariff).summary.value == 190


def test_a_lone_plain_entry_is_the_plain_charge():
    tariff = {"price_per_kwh": [1], "demand_charges": [{"per_kw": 3, "billed_peak_kw": 2}]}
    problem = read_request(request_of([], 1, "cost", tariff=tariff))[0]
    assert Feature.DEMAND_CHARGES not in problem.features
    assert (problem.tariff.demand_charge, problem.tariff.billed_peak) == (0.003, 2000)


@pytest.mark.parametrize(
    ("fields", "path", "code"),
    [
        ({"demand_charges": [{}]}, "demand_charges[0].per_kw", "missing_field"),
        ({"demand_charges": [{"per_kw": 1, "steps": STEPS}]}, "demand_charges[0].per_kw", "unsupported"),
        (
            {"demand_charges": [{"steps": STEPS[:1] * 2}]},
            "demand_charges[0].steps[1].up_to_kw",
            "out_of_range",
        ),
        (
            {"demand_charges": [{"steps": [STEPS[0], {"up_to_kw": 3, "charge": 1}]}]},
            "demand_charges[0].steps[1].charge",
            "out_of_range",
        ),
        ({"commitments": [{"start": "soon", "kw": [1]}]}, "commitments[0].start", "invalid_time"),
        ({"price_per_kwh": []}, "price_per_kwh", "series_too_short"),
        ({"currency": "NOK"}, "currency", "unsupported"),
    ],
)
def test_a_faulty_tariff_is_refused_with_its_feeder(fields, path, code):
    tariff = {"price_per_kwh": [1], "currency": "EUR"}
    with pytest.raises(InvalidRequest) as refusal:
        solved([], 1, {"feeders": [{"id": "a"}, {"id": "b", "tariff": tariff | fields}]}, tariff)
    assert [(each.path, each.code) for each in refusal.value.errors] == [
        (f"site.feeders[1].tariff.{path}", code)
    ]


@pytest.mark.parametrize(
    ("fields", "code"),
    [({"start": at(5), "over_per_kwh": 1}, "commitment_outside_horizon"), ({}, "commitment_without_price")],
)
def test_a_commitment_that_changes_nothing_gets_a_warning(fields, code):
    tariff = {"price_per_kwh": [1], "commitments": [{"start": at(0), "kw": [1]} | fields]}
    assert [each.code for each in solved([], 1, tariff=tariff).warnings] == [code]
