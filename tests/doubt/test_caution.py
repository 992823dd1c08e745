"""Plans under doubt. Slots are hours, and the horizon starts on a Monday, 5 January, at midnight."""

import numpy as np
import pytest

from peakless import InvalidRequest, solve
from tests.support.requests import START, at, block, energy, request_of

BATTERY = {
    "id": "battery",
    "capacity_kwh": 40,
    "initial_kwh": 40,
    "max_charge_kw": 20,
    "max_discharge_kw": 20,
}
DEAR_MORNING = [0.2] * 4 + [0.5] * 4 + [0.2] * 16
WORKING_DAYS = [day for day in range(-28, 0) if day % 7 < 5]


def shop(noise=3.0, busy_kw=50, days=28, seed=0):
    """A history of 20 kW, with more from 10:00 to 14:00 on working days, by a different amount on each."""
    hours = np.arange(-24 * days, 0)
    busy = (hours // 24 % 7 < 5) & (hours % 24 >= 10) & (hours % 24 < 14)
    more = busy_kw - 20 + noise * np.random.default_rng(seed).standard_normal(days).repeat(24)
    return {"start": at(-24 * days), "kw": (20 + busy * more).tolist(), "extend": "forecast"}


def planned(site, jobs=(), start=0, objective="cost", tariff=(), **rest):
    tariff = {"price_per_kwh": DEAR_MORNING} | dict(tariff)
    request = request_of(jobs, 24, objective, site, tariff, time_limit_seconds=60, threads=1) | rest
    request["horizon"] |= {"start": at(start), "end": at(start + 24)}
    result = solve(request)
    assert result.status == "succeeded", result
    return result


def as_certain(result):
    return {"base_load": {"kw": result.profile.base_kw}}


def held_kw(result, hour=12):
    return result.setpoints(START.replace(hour=hour), result.profile.base_kw[hour]).meters[0].max_kw


def peak_on_a_day_with(more_kw, result):
    """The day's peak if the busy hours draw so much more than expected, and the battery holds what it can."""
    level, threshold = result.schedule.storage[0].level_kwh[9], held_kw(result)
    peak = threshold
    for kw in result.profile.base_kw[10:14]:
        fed = min(kw + more_kw - threshold, level)
        level -= fed
        peak = max(peak, kw + more_kw - fed)
    return peak


@pytest.mark.parametrize("objective", ["cost", "peak"])
def test_the_bound_and_the_price_of_caution_speak_of_the_expected_series(objective):
    rest = {"objective": objective, "tariff": {"demand_charge_per_kw": 12}, "storage": [BATTERY]}
    cautious = planned({"base_load": shop()}, **rest)
    certain = planned(as_certain(cautious), **rest)
    assert certain.summary.caution is None and certain.profile.base_low_kw is None
    assert cautious.summary.bound == pytest.approx(certain.summary.value, rel=2e-3)
    assert cautious.summary.value - cautious.summary.caution == pytest.approx(certain.summary.value, rel=2e-3)
    assert cautious.profile.base_low_kw[12] < cautious.profile.base_kw[12] < cautious.profile.base_high_kw[12]
    assert peak_on_a_day_with(3, cautious) < peak_on_a_day_with(3, certain) - 4


def test_the_peak_to_hold_starts_low_and_rises_where_no_new_plan_comes():
    result = planned({"base_load": shop()}, tariff={"demand_charge_per_kw": 12}, storage=[BATTERY])
    assert held_kw(result, hour=0) + 3 < held_kw(result, hour=1) == held_kw(result, hour=12)


@pytest.mark.parametrize(("night_price", "kwh_by_morning"), [(0.05, (8, 20)), (0.28, (0, 0))])
def test_a_store_buys_for_a_dull_day_only_if_the_night_is_cheap_enough(night_price, kwh_by_morning):
    """The mean day's sun covers the load, and one day in three has none."""
    hours = np.arange(-24 * 30, 0)
    is_day = (hours % 24 >= 6) & (hours % 24 < 18)
    is_bright = np.random.default_rng(3).permutation(np.arange(30) % 3 > 0).repeat(24)
    sun = {"start": at(-24 * 30), "kw": (6.0 * is_day * is_bright).tolist(), "extend": "forecast"}
    site = {"base_load": {"kw": [0] * 6 + [2] * 12 + [0] * 6}, "generation": sun, "export_capacity_kw": 0}
    empty = BATTERY | {"capacity_kwh": 20, "initial_kwh": 0, "final_kwh": 0, "charge_efficiency": 0.95}
    result = planned(site, tariff={"price_per_kwh": [night_price] * 6 + [0.3] * 18}, storage=[empty])
    assert min(result.profile.generation_kw[6:18]) >= 2
    assert kwh_by_morning[0] <= result.schedule.storage[0].level_kwh[5] <= kwh_by_morning[1] + 0.01


def test_a_store_gives_nothing_up_for_a_history_that_never_varies():
    tariff = {"demand_charge_per_kw": 12, "billed_peak_kw": 60, "price_per_kwh": DEAR_MORNING}
    result = planned({"base_load": shop(noise=0, busy_kw=20)}, tariff=tariff, storage=[BATTERY])
    assert result.summary.caution == pytest.approx(0, abs=0.01)


def test_a_store_keeps_enough_for_a_limit_and_spends_the_rest():
    rest = {"storage": [BATTERY | {"final_kwh": 0}], "tariff": {"price_per_kwh": [0.5] * 10 + [0.2] * 14}}
    cautious = planned({"base_load": shop(noise=1), "capacity_kw": 50}, **rest)
    certain = planned(as_certain(cautious) | {"capacity_kw": 50}, **rest)
    worst_day = max(shop(noise=1)["kw"])
    assert (
        certain.schedule.storage[0].level_kwh[9]
        < 4 * (worst_day - 50)
        < cautious.schedule.storage[0].level_kwh[9]
        < 30
    )


def test_only_the_store_on_the_doubtful_feeder_keeps_a_level():
    feeders = [
        {"id": "shop", "base_load": shop(noise=1), "capacity_kw": 50},
        {"id": "other", "base_load": {"kw": [20] * 24}},
    ]
    stores = [BATTERY | {"id": f"at-{name}", "feeder": name, "final_kwh": 0} for name in ("shop", "other")]
    prices = {"price_per_kwh": [0.5] * 10 + [0.2] * 14, "export_price_per_kwh": [0.1] * 24}
    own, other = planned({"feeders": feeders}, storage=stores, tariff=prices).schedule.storage
    assert own.level_kwh[9] > 5 and other.level_kwh[9] == pytest.approx(0, abs=0.01)


def test_a_feeders_own_meter_gets_its_own_peak():
    tariff = {"price_per_kwh": DEAR_MORNING, "demand_charge_per_kw": 12}
    feeder = {"id": "shop", "base_load": shop(), "tariff": tariff}
    alone = planned({"base_load": shop()}, tariff=tariff, storage=[BATTERY])
    on_feeder = planned({"feeders": [feeder]}, storage=[BATTERY | {"feeder": "shop"}])
    assert on_feeder.summary.peak_kw == pytest.approx(alone.summary.peak_kw, abs=0.01)


@pytest.mark.parametrize(("days_left", "is_shaved"), [(20, False), (1, True)])
def test_a_peak_that_the_period_will_set_anyway_is_not_shaved(days_left, is_shaved):
    history = shop(noise=0)
    sunday = history | {"kw": history["kw"][:-24]}
    prices = {"price_per_kwh": [0.1] * 2 + [0.3] * 22, "demand_charge_per_kw": 12}
    end = at(24 * (days_left - 1))
    result = planned({"base_load": sunday}, [energy(48, 24)], start=-24, tariff=prices, billing_end=end)
    assert result.summary.peak_kw == pytest.approx(22 if is_shaved else 44, abs=0.1)


def test_tomorrows_peak_makes_no_room_in_a_period_that_ends_before_it():
    prices = {"price_per_kwh": [0.1] + [0.3] * 23, "demand_charge_per_kw": 12, "billed_peak_kw": 25}
    result = planned({"base_load": shop(noise=0)}, [energy(20, 20, (0, 8))], tariff=prices, billing_end=at(8))
    assert max(result.profile.total_kw[:8]) == pytest.approx(25, abs=0.1)


@pytest.mark.parametrize(("busy_kw", "step_kw"), [(42, 40), (56, 60)])
def test_the_lowest_step_is_held_that_the_store_can_hold_all_month(busy_kw, step_kw):
    steps = [{"up_to_kw": kw, "charge": 20 * kw} for kw in (20, 40, 60, 80)]
    tariff = {"demand_charges": [{"steps": steps, "top_days": 3}]}
    result = planned({"base_load": shop(noise=1, busy_kw=busy_kw)}, tariff=tariff, storage=[BATTERY])
    assert result.summary.peak_kw <= held_kw(result) == pytest.approx(0.995 * step_kw, abs=0.01)


def planned_under_steps(price_per_kwh, initial_kwh, start=0, **so_far):
    steps = [{"up_to_kw": 45, "charge": 0}, {"up_to_kw": 90, "charge": 2000}]
    tariff = {"price_per_kwh": price_per_kwh, "demand_charges": [{"steps": steps, "top_days": 3} | so_far]}
    battery = BATTERY | {"capacity_kwh": 200, "initial_kwh": initial_kwh, "max_charge_kw": 60}
    return planned({"base_load": shop(noise=2, busy_kw=56)}, start=start, tariff=tariff, storage=[battery])


@pytest.mark.parametrize("past_kw", [44.775, 44.776, 44.9, 45])
def test_a_step_is_held_with_a_margin_that_the_meters_errors_do_not_wear_away(past_kw):
    result = planned_under_steps(DEAR_MORNING, 100, past_day_peaks_kw=[past_kw] * 3)
    assert max(result.summary.peak_kw, held_kw(result, 0)) == pytest.approx(44.775, abs=0.002)


def test_no_level_is_kept_that_only_a_higher_step_could_reach():
    result = planned_under_steps([0.1] * 2 + [0.5] * 22, initial_kwh=0, start=8)
    assert result.summary.peak_kw <= 45


def test_a_block_keeps_a_margin_under_the_limit_where_it_can():
    site, prices = (
        {"base_load": shop(), "capacity_kw": 62},
        {"price_per_kwh": [0.3] * 12 + [0.1] + [0.3] * 11},
    )
    free = planned(site, [block(10, 1)], tariff=prices)
    assert (
        planned(as_certain(free) | {"capacity_kw": 62}, [block(10, 1)], tariff=prices).profile.jobs_kw[12]
        == 10
    )
    assert free.profile.jobs_kw[12] == 0
    assert free.summary.caution == pytest.approx(2)
    assert planned(site, [block(10, 1, (12, 13))], tariff=prices).profile.jobs_kw[12] == 10


def past_cars(kwh=40, hours=(8, 12), days=WORKING_DAYS, **stated):
    return [energy(kwh, 20, (24 * day + hours[0], 24 * day + hours[1]), id="car", **stated) for day in days]


def test_cars_use_at_once_the_peak_that_each_weeks_busiest_day_sets():
    past = past_cars() + past_cars(days=[-25, -18, -11, -4])
    rest = {"objective": "peak", "past_jobs": past}
    assert planned({}, [energy(30, 30, (0, 6))], **rest).profile.jobs_kw[0] == pytest.approx(20, abs=2)
    assert planned({}, [energy(30, 30, (0, 6))], billing_end=at(24), **rest).profile.jobs_kw[0] < 13


def test_a_store_is_kept_for_the_cars_that_are_expected_under_a_limit():
    site = {"base_load": {"kw": [30] * 24}, "capacity_limits": [{"start": at(8), "end": at(12), "kw": 30}]}
    result = planned(site, past_jobs=past_cars(), storage=[BATTERY | {"final_kwh": 0}])
    assert result.schedule.storage[0].level_kwh[7] > 35


@pytest.mark.parametrize("best_effort", [False, True])
@pytest.mark.parametrize(("hours_early", "kwh_by_four"), [(0, 0), (4, 10), (11, 10)])
def test_a_car_gets_its_likely_need_before_it_is_likely_to_leave(best_effort, hours_early, kwh_by_four):
    past = [
        car | {"stated_energy_kwh": 80, "stated_deadline": at(24 * day + 12 + hours_early)}
        for day, car in zip(WORKING_DAYS, past_cars(), strict=True)
    ]
    prices = {"price_per_kwh": [0.3] * 6 + [0.1] * 18}
    result = planned({}, [energy(20, 10, (0, 8))], tariff=prices, past_jobs=past, best_effort=best_effort)
    assert sum(result.profile.jobs_kw[:4]) == pytest.approx(kwh_by_four, abs=0.01)
    assert sum(result.profile.jobs_kw) == pytest.approx(20)


@pytest.mark.parametrize("seed", range(8))
def test_caution_costs_no_job_any_energy_and_no_bound_its_truth(seed):
    dice = np.random.default_rng(seed)
    jobs = [
        energy(int(dice.integers(10, 60)), 11, (int(first), int(first) + 6))
        for first in dice.integers(4, 12, 4)
    ]
    limit = {"capacity_kw": int(dice.integers(48, 70))}
    battery = BATTERY | {
        "initial_kwh": int(dice.integers(0, 40)),
        "charge_efficiency": 0.9,
        "charge_from_grid": seed != 0,
    }
    rest = {"tariff": {"demand_charge_per_kw": 3}, "storage": [battery], "best_effort": True}
    cautious = planned({"base_load": shop(noise=6, seed=seed)} | limit, jobs, **rest)
    certain = planned(as_certain(cautious) | limit, jobs, **rest).summary
    assert cautious.summary.missing_kwh == pytest.approx(certain.missing_kwh, abs=0.01)
    assert cautious.summary.overload_kwh == pytest.approx(certain.overload_kwh, abs=0.01)
    assert cautious.summary.bound <= certain.value + 0.01


def test_billing_cannot_end_before_the_horizon_starts():
    with pytest.raises(InvalidRequest) as caught:
        planned({}, billing_end=at(0))
    assert caught.value.errors[0].path == "billing_end"


def test_an_early_target_buys_no_peak():
    days = range(-28, 0, 2)
    past = [past_cars(0.01, days=[day], stated_deadline=at(24 * day + 19))[0] for day in days]
    tariff = {"demand_charge_per_kw": 12, "price_per_kwh": [0.3] * 4 + [0.1] * 20, "billed_peak_kw": 5}
    result = planned({}, [energy(20, 10, (0, 8))], tariff=tariff, past_jobs=past)
    assert result.profile.jobs_kw[0] == result.summary.peak_kw == pytest.approx(5, abs=0.01)


def test_a_full_store_covers_a_cloud_where_the_plan_curtails():
    site = {"base_load": {"kw": [1] * 24}, "generation": {"kw": [3] * 24}, "export_capacity_kw": 0}
    [store] = planned(site, storage=[BATTERY]).setpoints(START, base_kw=0.5).setpoints
    assert store.power_kw == -0.5


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("objective", ["cost", "peak", "makespan"])
@pytest.mark.parametrize(("kw", "days", "slot_minutes"), [(0, 1, 60), (-5, 2, 45), (7, 9, 1440)])
def test_a_history_that_never_varies_is_planned_as_it_is(objective, kw, days, slot_minutes):
    history = {"start": at(-24 * days), "step_minutes": 60, "kw": [kw] * 24 * days, "extend": "forecast"}
    prices = {"price_per_kwh": [0.2], "extend": "last", "demand_charge_per_kw": 1}
    request = request_of([energy(24, 10)], 24, objective, {"base_load": history}, prices, True, threads=1)
    request["horizon"]["slot_minutes"] = slot_minutes
    result = solve(request)
    assert result.profile.base_kw == pytest.approx([kw] * len(result.profile.base_kw), abs=0.002)
    assert result.schedule.jobs[0].energy_kwh == pytest.approx(24, abs=0.03)
