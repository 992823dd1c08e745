"""Forecasts from a history, as a request gets them. Slots are hours unless a test says otherwise."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from peakless.forecast.holidays import _easter
from peakless.intake import read_request
from peakless.schema import InvalidRequest

BERLIN = ZoneInfo("Europe/Berlin")
WEDNESDAY = datetime(2026, 2, 11, tzinfo=BERLIN)


def hours(start, first, end):
    return [(start.astimezone(UTC) + timedelta(hours=hour)).astimezone(BERLIN) for hour in range(first, end)]


def office(times, closed=()):
    working = [time.weekday() < 5 and 8 <= time.hour < 17 and time.date() not in closed for time in times]
    return np.where(working, 50.0, 10.0)


def history(start, days, load=office, noise=0.0, seed=0):
    times = hours(start, -24 * days, 0)
    kw = load(times) + noise * np.random.default_rng(seed).standard_normal(len(times))
    return {"start": times[0].isoformat(), "step_minutes": 60, "kw": kw.tolist(), "extend": "forecast"}


def request(start, site, length=24, slot_minutes=60):
    end = hours(start, length, length + 1)[0]
    horizon = {"start": start.isoformat(), "end": end.isoformat(), "timezone": "Europe/Berlin"}
    return {"horizon": horizon | {"slot_minutes": slot_minutes}, "jobs": [], "site": site}


def read(start, site, **rest):
    return read_request(request(start, site, **rest))[0]


def expected(start, series, **rest):
    return read(start, {"base_load": series}, **rest).network.base[0] / 1000


def refusal(site):
    with pytest.raises(InvalidRequest) as caught:
        read(WEDNESDAY, site)
    return caught.value.errors[0]


def test_working_days_and_weekends_are_told_apart():
    kw = expected(WEDNESDAY, history(WEDNESDAY, 28, noise=1), length=7 * 24)
    assert kw == pytest.approx(office(hours(WEDNESDAY, 0, 7 * 24)), abs=2)


def test_the_history_says_which_days_are_the_weekend():
    def load(times):
        return office([time + timedelta(days=1) for time in times])

    kw = expected(WEDNESDAY, history(WEDNESDAY, 28, load, noise=1), length=7 * 24)
    assert kw == pytest.approx(load(hours(WEDNESDAY, 0, 7 * 24)), abs=2)


@pytest.mark.parametrize(
    "day", [date(2026, 3, 28), date(2026, 3, 31), date(2026, 10, 24), date(2026, 10, 27)]
)
def test_a_load_goes_by_the_clock_over_a_change(day):
    start = datetime(day.year, day.month, day.day, tzinfo=BERLIN)
    assert expected(start, history(start, 21), length=72) == pytest.approx(
        office(hours(start, 0, 72)), abs=0.5
    )


def test_the_sun_takes_no_notice_of_a_clock_change_and_stays_dark_at_night():
    def sun(times):
        return np.array([max(6 - abs(time.astimezone(UTC).hour - 11), 0) for time in times], float)

    start = datetime(2026, 3, 30, tzinfo=BERLIN)
    problem, truth = read(start, {"generation": history(start, 14, sun)}), sun(hours(start, 0, 24))
    assert problem.generators.power[0] / 1000 == pytest.approx(truth, abs=0.05)
    assert not problem.doubt.errors[0][:, truth == 0].any()


def test_gaps_are_bridged():
    series = history(WEDNESDAY, 21)
    for index in [*range(100, 190), *range(0, 504, 5), *range(498, 504)]:
        series["kw"][index] = None
    assert expected(WEDNESDAY, series) == pytest.approx(office(hours(WEDNESDAY, 0, 24)), abs=1)


def test_one_day_is_repeated_with_a_wide_range():
    problem = read(WEDNESDAY, {"base_load": history(WEDNESDAY, 1)})
    assert problem.network.base[0] / 1000 == pytest.approx(office(hours(WEDNESDAY, 0, 24)), abs=0.1)
    low, high = problem.doubt.band()[:, 12] / 1000
    assert low < -10 and high > 10


def test_a_past_holiday_does_not_lower_its_day_of_the_week():
    series = history(WEDNESDAY, 28, lambda times: office(times, [date(2026, 2, 4)]), noise=1)
    assert expected(WEDNESDAY, series)[8:17] == pytest.approx(50, abs=2)


def test_a_quiet_morning_shows_that_today_is_a_holiday():
    noon = WEDNESDAY.replace(hour=12)
    kw = expected(noon, history(noon, 28, lambda times: office(times, [noon.date()]), noise=1))
    assert kw[:5] == pytest.approx(10, abs=3)
    assert kw[20:] == pytest.approx(50, abs=3)


@pytest.mark.parametrize(
    ("then", "now"), [(date(2025, 5, 1), date(2026, 5, 1)), (date(2025, 5, 29), date(2026, 5, 14))]
)
def test_last_years_holiday_comes_again_by_its_date_or_by_easter(then, now):
    start = datetime(now.year, now.month, now.day, tzinfo=BERLIN) - timedelta(days=1)
    series = history(start, 366, lambda times: office(times, [then]), noise=1)
    assert expected(start, series, length=48)[[12, 36]] == pytest.approx([50, 10], abs=3)


def test_easter():
    assert [_easter(year) for year in (1981, 2000, 2024, 2038, 2049)] == [
        date(1981, 4, 19),
        date(2000, 4, 23),
        date(2024, 3, 31),
        date(2038, 4, 25),
        date(2049, 4, 18),
    ]


def test_a_departure_lasts_as_long_as_it_has_tended_to():
    dice, drift = np.random.default_rng(1), [0.0]
    for _ in range(42 * 24 - 1):
        drift.append(0.9 * drift[-1] + dice.standard_normal())
    drift[-3:] = [6, 6, 6]
    problem = read(WEDNESDAY, {"base_load": history(WEDNESDAY, 42, lambda times: 30 + np.array(drift))})
    kw, width = problem.network.base[0] / 1000, np.diff(problem.doubt.band(), axis=0)[0]
    assert kw[0] > 34 and abs(kw[-1] - 30) < 2
    assert width[0] < 0.7 * width[12:].mean()


def test_an_unusual_day_has_a_wider_range_than_a_usual_one():
    usual = history(WEDNESDAY, 42, noise=3)
    unusual = usual | {"kw": usual["kw"][:-3] + [kw + 15 for kw in usual["kw"][-3:]]}
    narrow, wide = (
        np.diff(read(WEDNESDAY, {"base_load": kw}).doubt.band(), axis=0)[0] for kw in (usual, unusual)
    )
    assert wide[2] > 1.3 * narrow[2]


def test_the_range_holds_about_four_fifths_of_what_comes():
    inside = []
    for seed in range(10):
        problem = read(WEDNESDAY, {"base_load": history(WEDNESDAY, 42, noise=3, seed=seed)})
        came = office(hours(WEDNESDAY, 0, 24)) + 3 * np.random.default_rng(100 + seed).standard_normal(24)
        low, high = (problem.network.base[0] + problem.doubt.band()) / 1000
        inside += ((low <= came) & (came <= high)).tolist()
    assert 0.7 < np.mean(inside) < 0.9


@pytest.mark.parametrize("slot_minutes", [1, 15, 45, 180])
def test_any_slot_gets_the_same_energy(slot_minutes):
    kw = expected(WEDNESDAY, history(WEDNESDAY, 14), slot_minutes=slot_minutes)
    assert kw.mean() == pytest.approx(office(hours(WEDNESDAY, 0, 24)).mean(), abs=0.1)


def test_the_callers_values_and_range_go_first():
    series = history(WEDNESDAY, 14)
    blank = [None] * len(series["kw"])
    series |= {"kw": series["kw"] + [20, None, 30], "low_kw": [*blank, 18, None, None]}
    problem = read(WEDNESDAY, {"base_load": series | {"high_kw": [*blank, 25, None, None]}})
    assert problem.network.base[0, :4] / 1000 == pytest.approx([20, 10, 30, 10], abs=0.1)
    assert problem.doubt.band()[:, 0] == pytest.approx([-2000, 5000], abs=1)
    assert np.abs(problem.doubt.band()[:, 1:]).max() < 100


def test_a_solar_services_range_needs_no_history():
    problem = read(WEDNESDAY, {"generation": {"kw": [4] * 24, "low_kw": [1] * 24, "high_kw": [5] * 24}})
    assert (problem.network.base[0] + problem.doubt.band())[:, 7] == pytest.approx([-5000, -1000], abs=1)


def test_feeders_and_phases_add_up_with_the_same_days_errors():
    series = history(WEDNESDAY, 35, noise=2)
    feeders = [
        {"id": "a", "base_load": series},
        {"id": "b"},
        {"id": "c", "phase_loads": [series | {"phase": 2}]},
    ]
    problem = read(WEDNESDAY, {"feeders": feeders})
    assert problem.doubt.nodes.tolist() == [0, 1, 3]
    assert problem.doubt.errors[0] == pytest.approx(2 * problem.doubt.errors[1], abs=1)
    assert problem.network.phase_loads[0][1].tolist() == problem.network.base[1].tolist()


@pytest.mark.parametrize(
    ("change", "path", "code"),
    [
        ({"kw": [None] * 48}, "kw", "history_too_short"),
        ({"kw": [None] * 38 + [1] * 10}, "kw", "history_too_short"),
        ({"kw": []}, "kw", "history_too_short"),
        ({"start": None, "kw": [1]}, "start", "history_too_short"),
        ({"start": "2025-01-01T00:00Z"}, "kw", "history_too_short"),
        ({"extend": "last", "kw": [1, None]}, "kw[1]", "wrong_type"),
        ({"low_kw": [0] * 48}, "high_kw", "missing_field"),
        ({"low_kw": [0], "high_kw": [99]}, "low_kw", "length_mismatch"),
        ({"low_kw": [0] * 48, "high_kw": [20] * 48}, "high_kw[8]", "out_of_range"),
    ],
)
def test_a_fault_names_its_series(change, path, code):
    error = refusal({"feeders": [{"id": "a", "base_load": history(WEDNESDAY, 2) | change}]})
    assert (error.path, error.code) == (f"site.feeders[0].base_load.{path}", code)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_history_in_other_units_gets_a_warning(factor):
    series = history(WEDNESDAY, 2, lambda times: factor * office(times))
    _, warnings = read_request(request(WEDNESDAY, {"capacity_kw": 80, "base_load": series}))
    assert any(
        each.code == "history_in_other_units" and "site.base_load" in each.message for each in warnings
    )


def test_values_for_the_whole_horizon_are_certain_without_a_history():
    problem, warnings = read_request(
        request(WEDNESDAY, {"base_load": {"kw": [3] * 24, "extend": "forecast"}})
    )
    assert problem.doubt is None
    assert [each.code for each in warnings] == ["history_too_short"]
