"""Putting a site, and the requests that it builds from what it has kept."""

import numpy as np
import pytest

from peakless import InvalidRequest
from peakless.intake import read_request
from peakless.model.objective import cost_of
from tests.support.sites import DAY, at, battery, car, codes, meter, reading, request_of, site_of, tariff

BLOCK = {"id": "a", "power_kw": 1, "duration_minutes": 5}


@pytest.mark.parametrize(
    ("description", "path", "code"),
    [
        ({"horizon": {"start": at(0)}}, "horizon.start", "not_applicable"),
        ({"horizon": {"timezone": "Oslo"}}, "horizon.timezone", "unknown_timezone"),
        ({"jobs": [BLOCK]}, "jobs", "not_applicable"),
        ({"objective": "makespan"}, "objective", "unsupported"),
        ({"objective": "cost"}, "tariff", "missing_field"),
        ({"tariff": {"price_per_kwh": [1, 2]}}, "tariff.start", "missing_field"),
        ({"tariff": tariff(1, start="noon")}, "tariff.start", "invalid_time"),
        ({"storage": [battery(feeder="west")]}, "storage[0].feeder", "unknown_feeder"),
        ({"billing_end": "soon"}, "billing_end", "invalid_time"),
        ({"look_ahead_hours": 0}, "look_ahead_hours", "out_of_range"),
        ({"look_ahead": 3}, "look_ahead", "unknown_field"),
        ({"past_jobs": [BLOCK]}, "past_jobs[0].earliest_start", "missing_field"),
    ],
)
def test_a_bad_description_is_named_and_changes_nothing(description, path, code):
    site = site_of()
    before = site.to_bytes()
    with pytest.raises(InvalidRequest) as refusal:
        site.put(description)
    assert [(error.path, error.code) for error in refusal.value.errors] == [(path, code)]
    assert site.to_bytes() == before


def test_a_later_description_keeps_what_was_learned():
    seen = {"start": at(-2 * DAY), "step_minutes": 60, "kw": [5] * 47 + [None], "extend": "forecast"}
    past = {
        "id": "taxi",
        "earliest_start": at(-DAY),
        "deadline": at(-600),
        "energy_kwh": 9,
        "max_power_kw": 7,
    }
    site = site_of(site={"base_load": seen}, past_jobs=[past], storage=[battery()])
    site.read(reading(0), plan=False)
    level = [{"id": "battery", "level_kwh": 3, "current_kw": 0}]
    site.read(reading(15, 12, jobs=[car(current_kw=4)], storage=level), plan=False)
    before = request_of(site)
    site.put({"site": {"capacity_kw": 30}, "storage": [battery()]})
    after = request_of(site)
    assert after["site"] == before["site"] | {"capacity_kw": 30}
    assert after["site"]["base_load"]["kw"][-7:] == [5, 5, None, None, None, None, 8]
    assert after["site"]["peak_so_far_kw"] == 12
    assert [job["id"] for job in after["past_jobs"]] == ["taxi", "van"]
    assert (after["jobs"][0]["energy_kwh"], after["storage"][0]["initial_kwh"]) == (19, 3)


def test_a_forecast_of_the_callers_own_is_laid_over_the_history():
    hourly = {"step_minutes": 60, "extend": "forecast"}
    site = site_of(
        horizon={"slot_minutes": 60}, site={"generation": hourly | {"start": at(-DAY), "kw": [1] * 24}}
    )
    ahead = hourly | {"start": at(0), "kw": [4, 5], "low_kw": [3, 2], "high_kw": [6, 7]}
    site.put({"horizon": {"slot_minutes": 60}, "site": {"generation": ahead}})
    site.read(reading(0, generation_kw=0), plan=False)
    sun = request_of(site)["site"]["generation"]
    assert (sun["kw"], sun["low_kw"]) == ([1] * 24 + [4, 5], [None] * 24 + [3, 2])


def test_tomorrows_prices_leave_todays_in_place():
    site = site_of(tariff=tariff(*range(24)))
    site.read(reading(22 * 60), plan=False)
    site.put({"tariff": tariff(*range(100, 124), start=at(DAY))})
    problem, _ = read_request(request_of(site))
    assert np.round(problem.tariff.import_price[:16:4] * 4000).tolist() == [22, 23, 100, 101]


def test_a_heaters_later_series_is_not_continued_from_another_of_its_lists():
    pump = {"id": "pump", "max_power_kw": 4, "kwh_per_degree": 5, "loss_kw_per_degree": 0.1, "initial_c": 21}
    pump |= {"start": at(0), "step_minutes": 60}
    site = site_of(heating=[pump | {"ambient_c": [-5] * 24, "min_c": [20]}])
    site.read(reading(22 * 60), plan=False)
    site.put({"heating": [pump | {"start": at(DAY), "ambient_c": [0], "min_c": [18] + [20] * 23}]})
    assert min(request_of(site)["heating"][0]["min_c"]) == 18


def test_a_phases_history_that_has_grown_too_old_stops_nothing():
    seen = {"start": at(-2 * DAY), "step_minutes": 60, "kw": [2] * 47 + [None], "extend": "forecast"}
    site = site_of(site={"phase_loads": [seen | {"phase": 1}]})
    assert "series_extended" not in codes(site.read(reading(0, 2, jobs=[car()])))
    reply = site.read(reading(50 * DAY, 2, jobs=[car(deadline=51 * DAY)]))
    assert reply.plan_id == "plan-2"
    assert "series_extended" in codes(reply)
    assert (read_request(request_of(site))[0].network.base == 2000).all()


@pytest.mark.parametrize(("slot_minutes", "rest_kw"), [(5, [4] * 2 + [2] * 3 + [3] * 3), (60, [4])])
def test_a_job_under_way_ends_on_time_when_the_slots_change(slot_minutes, rest_kw):
    oven = {"id": "oven", "profile_kw": [4, 2, 3], "current_kw": 4}
    site = site_of()
    site.read(reading(0, 4, jobs=[oven]), plan=False)
    site.read(reading(5, 4, jobs=[oven]), plan=False)
    site.put({"horizon": {"slot_minutes": slot_minutes}})
    assert request_of(site)["jobs"][0]["profile_kw"] == rest_kw


def test_one_price_for_all_times_is_no_cause_for_a_warning():
    site = site_of(objective="cost", tariff={"price_per_kwh": [0.3]})
    assert codes(site.read(reading(0, jobs=[car()]))) == []


def test_prices_that_run_out_or_begin_late_stop_nothing():
    site = site_of(objective="cost", tariff=tariff(1, 2))
    assert "series_starts_late" in codes(site.read(reading(-60, jobs=[car()])))
    reply = site.read(reading(3 * DAY, jobs=[car(deadline=4 * DAY)]))
    assert reply.plan_id is not None
    assert "series_extended" in codes(reply)


@pytest.mark.parametrize("now", [1, 6, 95, 97, 130])
def test_a_plan_is_charged_for_what_it_adds_to_the_bill_so_far(now):
    hours = [{"start": at(60 * hour), "end": at(60 * (hour + 14))} for hour in (1, 24)]
    charge = {"per_kw": 7, "interval_minutes": 60, "top_days": 2, "past_day_peaks_kw": [4], "periods": hours}
    prices = tariff(0, extend="last", demand_charge_per_kw=3, demand_charges=[charge])
    load = np.random.default_rng(now).integers(0, 20_000, 192)
    site = site_of(objective="cost", tariff=prices, look_ahead_hours=(192 - now) / 4)
    site.read(reading(0), plan=False)
    meter(site, 0, (load[:now] / 1000).tolist())

    rest, _ = read_request(request_of(site))
    whole, _ = read_request({"horizon": {"start": at(0), "end": at(2 * DAY)}, "tariff": prices, "jobs": []})
    so_far = cost_of(whole, np.where(np.arange(192) < now, load, 0))
    added = cost_of(rest, load[now:]) - cost_of(rest, 0 * load[now:])
    assert so_far + added == pytest.approx(cost_of(whole, load), abs=0.01)


def test_the_bill_turns_with_the_month_and_a_repeated_peak_is_stale():
    prices = tariff(1, demand_charge_per_kw=9, billed_peak_kw=40)
    description = {"horizon": {"timezone": "Europe/Oslo"}, "tariff": prices}
    site, month_end = site_of(**description), 27 * DAY
    site.read(reading(month_end - 45), plan=False)
    meter(site, month_end - 45, [30])
    assert request_of(site)["tariff"]["billed_peak_kw"] == 40
    meter(site, month_end - 30, [50])
    assert site.status().peak_so_far_kw == 50
    meter(site, month_end - 15, [60, 7])
    site.put(description)
    assert request_of(site)["tariff"]["billed_peak_kw"] == 7
    assert request_of(site)["billing_end"] == "2026-03-01T00:00:00+01:00"


def test_later_bills_end_on_the_same_day_of_the_month():
    site, ends = site_of(billing_end="2026-01-31T00:00+01:00", horizon={"timezone": "Europe/Oslo"}), []
    for day in (0, 30, 60, 90):
        site.read(reading(day * DAY), plan=False)
        ends.append(request_of(site)["billing_end"][5:16])
    assert ends == ["01-31T00:00", "02-28T00:00", "03-31T00:00", "04-30T00:00"]


def test_a_new_slot_length_keeps_the_history_and_the_peak():
    site = site_of()
    site.read(reading(0), plan=False)
    meter(site, 0, [2, 4, 6, 8] * 25)
    site.put({"horizon": {"slot_minutes": 60}})
    asked = request_of(site)["site"]
    assert (asked["base_load"]["kw"], asked["peak_so_far_kw"]) == ([5] * 25, 8)


def test_a_plan_ends_once_it_has_stopped_improving():
    site = site_of(solver={})
    site.read(reading(0), plan=False)
    settings = read_request(request_of(site))[0].settings
    assert (settings.time_limit, settings.patience) == (0.3, 0.03)
