"""The reserve that `past_jobs` give. Slots are hours, and the horizon starts on a Monday at midnight."""

import numpy as np
import pytest

from peakless.doubt import demands, with_reserve
from peakless.intake import read_request
from tests.support.requests import at, energy, request_of

WORKING_DAYS = [day for day in range(-28, 0) if day % 7 < 5]


def past_cars(days, kwh=21, kw=21, hours=(8, 12)):
    return [energy(kwh, kw, (24 * day + hours[0], 24 * day + hours[1]), id="car") for day in days]


def reserved_kw(past, jobs=(), start=0, slots=24, **rest):
    request = request_of(jobs, slots, **rest) | {"past_jobs": past}
    request["horizon"] |= {"start": at(start), "end": at(start + slots)}
    problem = with_reserve(read_request(request)[0])
    return np.zeros(slots) if problem.reserve is None else problem.reserve / 1000


def only(hours, kw, slots=24):
    return pytest.approx([kw * (hour in hours) for hour in range(slots)], abs=0.05)


def test_a_car_of_every_working_day_is_expected_again():
    assert reserved_kw(past_cars(WORKING_DAYS)) == only(range(8, 12), 20 / 4)


def test_days_without_arrivals_count():
    assert reserved_kw(past_cars(WORKING_DAYS[:10])) == only(range(8, 12), 10 / 4)


def test_one_car_a_week_is_not_expected_every_day():
    assert reserved_kw(past_cars(WORKING_DAYS[::5])) == only(range(8, 12), 4 / 4)


def test_a_short_history_says_less():
    assert reserved_kw(past_cars([-3])) == only(range(8, 12), 21 / 2 / 4)


def test_a_weekend_is_not_judged_by_working_days():
    assert not reserved_kw(past_cars(WORKING_DAYS), start=5 * 24).any()


def test_neither_an_empty_nor_an_old_history_gives_a_reserve():
    assert not reserved_kw([]).any()
    assert not reserved_kw(past_cars(range(-60, -28))).any()


def test_those_whose_time_has_passed_today_are_expected_tomorrow():
    past = past_cars([*WORKING_DAYS, 0], kwh=22)
    assert reserved_kw(past, start=9, slots=30) == only(range(23, 27), 21 / 4, slots=30)


def test_a_car_that_has_come_inside_the_first_slot_is_not_expected_as_well():
    usual = past_cars(WORKING_DAYS, hours=(8.25, 12))
    assert reserved_kw(usual, start=8, slots=12).sum() == pytest.approx(20, abs=0.1)
    assert not reserved_kw(usual + past_cars([0], hours=(8.5, 12)), start=8, slots=12).any()


def test_the_reserve_gives_way_to_real_jobs_and_to_the_base_load():
    past, base = past_cars(WORKING_DAYS), [30 * (hour == 11) for hour in range(24)]
    found = reserved_kw(past, [energy(20, 20, (8, 9))], site={"base_load": {"kw": base}})
    assert found == only((9, 10), 10)


def test_an_arrival_keeps_its_local_time_over_a_clock_change():
    car = {"id": "car", "energy_kwh": 8, "max_power_kw": 8}
    past = [car | {"earliest_start": "2026-03-27T08:00", "deadline": "2026-03-27T09:00"}]
    horizon = {"start": "2026-03-30T00:00", "end": "2026-03-31T00:00", "timezone": "Europe/Oslo"}
    problem, _ = read_request({"horizon": horizon | {"slot_minutes": 60}, "jobs": [], "past_jobs": past})
    assert with_reserve(problem).reserve / 1000 == only([8], 4)


def test_a_sample_of_a_long_history_keeps_its_energy(monkeypatch):
    monkeypatch.setattr(demands, "MOST_CELLS", 100)
    assert reserved_kw(past_cars(WORKING_DAYS * 10, kwh=2.1)) == only(range(8, 12), 20 / 4)
