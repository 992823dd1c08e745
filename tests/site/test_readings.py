"""What a site makes of its readings, and which it refuses."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from peakless import InvalidRequest, LiveSite
from peakless.site import logic
from peakless.site.example import Office
from peakless.site.reading import StaleReading
from peakless.site.state import LaterFormat, Parts
from tests.support.sites import DAY, at, battery, car, codes, meter, powers, reading, request_of, site_of

HEATER = {"id": "pump", "max_power_kw": 4, "kwh_per_degree": 5, "loss_kw_per_degree": 0.1, "initial_c": 21}
HEATER |= {"ambient_c": [5], "min_c": [20], "max_c": [23]}


def test_the_base_load_is_what_the_devices_leave():
    site = site_of(storage=[battery()], heating=[HEATER])
    site.read(reading(0), plan=False)
    devices = {
        "jobs": [car(current_kw=7)],
        "storage": [{"id": "battery", "level_kwh": 9, "current_kw": -5}],
        "heating": [{"id": "pump", "temperature_c": 21, "current_kw": 3}],
    }
    site.read(reading(10, 20, generation_kw=6, **devices), plan=False)
    site.read(reading(20, 26, generation_kw=0, **devices), plan=False)
    [slot] = site.history().slots
    assert (slot.grid_kw, slot.base_kw, slot.generation_kw) == (22, 21, 4)
    assert site.status().state.jobs[0].delivered_kwh == pytest.approx(7 / 3, abs=1e-4)


def test_a_feeder_with_a_meter_has_its_own_base_load():
    site = site_of(site={"feeders": [{"id": "north"}, {"id": "shed", "parent": "north"}]})
    jobs = [car(feeders=["shed"], current_kw=4)]
    site.read(reading(0, 15, feeders=[{"id": "north", "grid_kw": 10}], jobs=jobs), plan=False)
    asked = request_of(site)["site"]
    assert (asked["base_load"]["kw"][0], asked["feeders"][0]["base_load"]["kw"][0]) == (5, 6)


def test_load_that_no_meter_tells_apart_is_not_counted_twice():
    site = site_of(site={"feeders": [{"id": "north", "base_load": {"kw": [6]}}]})
    assert "base_load_unknown" in codes(site.read(reading(0, 6), plan=False))
    assert "base_load" not in request_of(site)["site"]


def test_a_silent_hour_is_a_gap_and_not_zero_load():
    site = site_of()
    site.read(reading(0), plan=False)
    meter(site, 0, [8] * 96)
    assert "readings_missed" in codes(site.read(reading(DAY + 60, 8), plan=False))
    meter(site, DAY + 60, [9])
    expected = [8, None, None, None, None, 9]
    assert [slot.grid_kw for slot in site.history(start=at(DAY - 15)).slots] == expected
    series = request_of(site)["site"]["base_load"]
    assert (series["kw"][-6:], series["extend"]) == (expected, "forecast")


def test_the_same_reading_gives_the_same_reply_and_counts_once():
    site = site_of()
    site.read(reading(0, jobs=[car()]))
    again = reading(15, 6, jobs=[car(current_kw=6)])
    first, before = site.read(again), site.to_bytes()
    assert site.read(dict(reversed(again.items()))) == first
    assert site.to_bytes() == before


@pytest.mark.parametrize(
    ("bad", "path", "code"),
    [
        (reading(5), "at", "stale_reading"),
        (reading(10, 1), "at", "stale_reading"),
        (reading(20) | {"at": "2099-01-01T00:00Z"}, "at", "out_of_range"),
        (reading(20) | {"at": "2026-01-05T00:20"}, "at", "missing_offset"),
        ({"at": at(20)}, "grid_kw", "missing_field"),
        (reading(20, 15_000), "grid_kw", "out_of_range"),
        (reading(20, float("nan")), "grid_kw", "not_finite"),
        (reading(20, generation_kw=-12), "generation_kw", "out_of_range"),
        (reading(20, storage=[{"id": "batery", "level_kwh": 1}]), "storage[0].id", "unknown_device"),
        (reading(20, heating=[{"id": "battery", "temperature_c": 1}]), "heating[0].id", "unknown_device"),
        (reading(20, storage=[{"id": "battery", "level_kwh": 85}]), "storage[0].level_kwh", "out_of_range"),
        (reading(20, feeders=[{"id": "west", "grid_kw": 1}]), "feeders[0].id", "unknown_feeder"),
        (reading(20, jobs=[car(feeders=["west"])]), "jobs[0].feeders[0]", "unknown_feeder"),
        (reading(20, jobs=[car(), car()]), "jobs[1].id", "duplicate_id"),
        (reading(20, jobs=[car("battery")]), "jobs[0].id", "duplicate_id"),
        (reading(20, jobs=[car(energy_kwh=3)]), "jobs[0].energy_kwh", "unknown_field"),
        (reading(20, jobs=[car()] * 5001), "jobs", "limit_exceeded"),
        ("[]", "", "wrong_type"),
    ],
)
def test_a_bad_reading_is_named_and_changes_nothing(bad, path, code):
    site = site_of(site={"capacity_kw": 20}, storage=[battery()])
    site.read(reading(10), plan=False)
    before = site.to_bytes()
    with pytest.raises(InvalidRequest) as refusal:
        site.read(bad)
    assert [(error.path, error.code) for error in refusal.value.errors] == [(path, code)]
    assert isinstance(refusal.value, StaleReading) == (code == "stale_reading")
    assert site.to_bytes() == before


def test_a_wrong_clock_cannot_lock_a_live_site_out():
    site = site_of()
    site.read({"grid_kw": 1}, plan=False)
    with pytest.raises(InvalidRequest, match="far in the future"):
        site.read({"grid_kw": 1, "at": (datetime.now(UTC) + timedelta(days=3)).isoformat()})
    site.read({"grid_kw": 2}, plan=False)
    assert site.status().state.grid_kw == 2


@pytest.mark.parametrize(
    "odd",
    [
        car("odd", kwh=1e9),
        car("odd", deadline=-500),
        car("odd", current_kw=7200),
        car("odd", min_power_kw=30),
        car("odd", after=["nobody"]),
        car("odd", after=["odd"]),
        car("odd", phases=[1, 1]),
        car("odd") | {"deadline": "tomorrow"},
        car("odd") | {"deadline": "9999-01-01T00:00Z"},
        {"id": "odd"},
        {"id": "odd", "power_kw": 2, "duration_minutes": 30, "setup_minutes": 15},
    ],
)
def test_one_odd_car_never_stops_the_others(odd):
    site = site_of(site={"capacity_kw": 50})
    for minute in (0, 15):
        reply = site.read(reading(minute, 11, jobs=[odd, car(kwh=11, deadline=60)]))
        assert reply.plan_id is not None
        assert powers(reply)["van"] > 10
    assert [job.id for job in site.history().jobs] == ["odd", "van"]


def test_it_goes_on_from_its_bytes():
    site = site_of()
    site.read(reading(0, jobs=[car()]))
    copy = LiveSite.from_bytes(site.to_bytes())
    later = reading(15, 2, jobs=[car(current_kw=2)])
    assert copy.read(later) == site.read(later)
    with pytest.raises(LaterFormat):
        LiveSite.from_bytes(b"\xff" + site.to_bytes()[1:])


def test_four_weeks_stay_small_and_a_reading_touches_little():
    office = Office(days=1)
    parts = Parts(**logic.describe("office", None, office.description(), 0).parts)
    office.now += timedelta(hours=11)
    change = logic.take_reading(parts, office.reading(), office.now.timestamp())
    assert len(office.reading()["jobs"]) >= 6
    assert list(change.parts) == ["state"]
    assert len(parts.description) + len(change.parts["state"]) < 20_000
    assert len(parts.seeds) < 60_000


def test_the_logic_loads_no_solver():
    code = "import sys, peakless.site.logic; sys.exit(any(m in sys.modules for m in ('numba', 'highspy')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_site_stored_in_format_1_opens_whole():
    site = LiveSite.from_bytes((Path(__file__).parent / "stored_format_1.bin").read_bytes())
    site.read(reading(30, 11, jobs=[car(current_kw=6)]), plan=False)
    history, asked = site.history(), request_of(site)
    assert [slot.grid_kw for slot in history.slots] == [13, 11]
    assert [(job.id, job.delivered_kwh) for job in history.jobs] == [("taxi", 2), ("van", 1.5)]
    assert history.jobs[1].waits[0].reason == "pause"
    assert (asked["site"]["peak_so_far_kw"], asked["site"]["base_load"]["kw"][:96]) == (13, [5] * 96)
    assert asked["storage"][0]["initial_kwh"] == 7


@pytest.mark.parametrize(
    ("fields", "drawn_kw"),
    [
        ({"taper": {"from_kwh": 10, "end_kw": 3}}, 2),
        ({"power_step_kw": 0.69}, 0.5),
        ({"targets": [{"at": at(300), "kwh": 20}]}, 2 / 3),
    ],
)
def test_a_car_that_draws_less_than_its_offer_is_planned_with_what_it_takes(fields, drawn_kw):
    site = site_of()
    site.read(reading(0, jobs=[car(**fields)]), plan=False)
    for minute in (5, 10, 16):
        reply = site.read(reading(minute, drawn_kw, jobs=[car(current_kw=drawn_kw, **fields)]), plan=False)
        assert powers(reply)["van"] >= drawn_kw - 0.002
    assert request_of(site)["jobs"][0]["max_power_kw"] == drawn_kw
    assert site.plan()


def test_a_job_that_its_feeder_cannot_take_does_not_stop_the_others():
    site = site_of(site={"feeders": [{"id": "yard", "max_unbalance_a": 20}, {"id": "bay", "parent": "yard"}]})
    welder = car("welder", phases=[1, 2], line_to_line=True, feeders=["bay"])
    reply = site.read(reading(0, jobs=[welder, car(deadline=110)]))
    assert "job_not_planned" in codes(reply)
    assert powers(reply)["welder"] == 0 < powers(reply)["van"]
