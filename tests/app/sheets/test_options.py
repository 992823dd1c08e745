"""The options that become fields of the request."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.sheets import JOBS, notes, read, refusal

PRICES = "From,Price (EUR/kWh)\n00:00,0.2"


def test_the_site_and_live_control_are_options():
    site = {"export_capacity_kw": 0, "max_current_a": 630, "max_unbalance_a": 20, "voltage_v": 240}
    site |= {"peak_so_far_kw": 90}
    request = read(JOBS, name="Depot", best_effort=True, prefer="early", capacity_kw="250,5", **site).request
    assert request["site"] == site | {"capacity_kw": 250.5}
    assert (request["name"], request["best_effort"], request["prefer"]) == ("Depot", True, "early")


def test_a_battery_splits_its_losses_and_tells_what_was_assumed():
    reading = read(JOBS, battery_kwh=100, battery_kw=50, battery_efficiency=0.81, battery_min_kwh=10)
    limits = {"capacity_kwh": 100, "min_kwh": 10, "max_charge_kw": 50, "max_discharge_kw": 50}
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    assert reading.request["storage"] == [{"id": "battery", "initial_kwh": 10} | limits | losses]
    assert "empty" in notes(reading)["assumed_battery"]


def test_a_bill_on_interval_means_and_top_days_is_one_charge():
    bill = {"billed_peak_kw": 4, "top_days": 3, "past_day_peaks_kw": [5, 6]}
    tariff = read(JOBS, None, PRICES, demand_charge_per_kw=9, demand_interval_minutes=60, **bill).request[
        "tariff"
    ]
    assert tariff["demand_charges"] == [bill | {"per_kw": 9, "interval_minutes": 60}]
    assert not tariff.keys() & {"demand_charge_per_kw", "billed_peak_kw"}


@pytest.mark.parametrize(
    ("options", "path"),
    [
        ({"battery_kwh": 10}, "battery_kw"),
        ({"battery_kwh": -1, "battery_kw": 5}, "battery_kwh"),
        ({"top_days": 3}, "top_days"),
        ({"demand_charge_per_kw": 9, "demand_interval_minutes": 20}, "demand_interval_minutes"),
        ({"max_current_a": -1}, "max_current_a"),
        ({"solar_from": "2026-01-01"}, "solar_from"),
    ],
)
def test_a_bad_option_is_named(options, path):
    assert refusal(JOBS, None, PRICES, **options).path == path


def test_what_was_assumed_travels_with_the_request():
    reading = read("Night shift\n" + JOBS)
    assert reading.warnings and reading.request["notes"] == [note.model_dump() for note in reading.warnings]


def test_now_is_the_next_slot_border():
    sheet, before = "power_kw,duration_minutes\n1,15", datetime.now(UTC)
    end = f"{before + timedelta(days=2):%F}"
    request = {"horizon": {"start": "2020-01-01T00:00Z", "end": f"{end}T00:00Z"}, "jobs": []}
    for reading in (read(sheet, start="now", end=end), read(json.dumps(request), start="now")):
        start = datetime.fromisoformat(reading.request["horizon"]["start"])
        assert before - timedelta(minutes=1) < start < datetime.now(UTC) + timedelta(minutes=15)
        assert (start.minute % 15, start.second) == (0, 0)


def test_an_end_inside_a_slot_is_rounded_down_and_told():
    reading = read(JOBS, start="2026-01-13 16:00", end="2026-01-14 08:05")
    assert reading.request["horizon"]["end"] == "2026-01-14T08:00:00+01:00"
    assert "end_rounded" in notes(reading)


def test_past_jobs_are_the_rows_that_have_arrived():
    log = "id,arrival,departure,kWh,kW\n" + "\n".join(
        f"car,2026-01-{day} 08:00,2026-01-{day} 17:00,{day},11" for day in (12, 13, 14)
    )
    reading = read(JOBS, past_jobs=log)
    assert [job["energy_kwh"] for job in reading.request["past_jobs"]] == [12, 13]
    assert "row 4" in notes(reading)["rows_not_past"] and "reserve_on_top" in notes(reading)
    assert refusal(JOBS, past_jobs=log.replace(",12,", ",twelve,")).path == "past, row 2, column kWh"


def test_best_effort_keeps_a_job_with_too_little_time_inside():
    late = {"start": "2026-01-14 05:00", "end": "2026-01-14 08:00"}
    assert [job["id"] for job in read(JOBS, **late).request["jobs"]] == ["Süd"]
    assert [job["id"] for job in read(JOBS, best_effort=True, **late).request["jobs"]] == ["Süd", "van"]
