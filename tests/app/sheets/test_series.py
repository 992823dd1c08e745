from datetime import datetime, timedelta

import pytest

from peakless.schema import InvalidRequest
from tests.support.sheets import notes, read, refusal

JOB = "power_kw,duration_minutes\n1,30"
EVENING = {"start": "2026-01-13 22:00", "end": "2026-01-14 02:00", "slot_minutes": 60}
SPRING = {"start": "2026-03-29 01:00", "end": "2026-03-29 05:00", "slot_minutes": 60}
AUTUMN = {"start": "2026-10-25 01:00", "end": "2026-10-25 04:00", "slot_minutes": 60}
HOURS = ["2026-01-13 22:00", "2026-01-13 23:00", "2026-01-14 00:00", "2026-01-14 01:00"]


def table(header, times, values=(1, 2, 3, 4)):
    return "\n".join([header, *(f"{time},{value}" for time, value in zip(times, values, strict=True))])


def load(sheet, **options):
    return read(JOB, base_load=sheet, **options).request["site"]["base_load"]["kw"]


def prices(sheet, **options):
    return read(JOB, prices=sheet, **options).request["tariff"]["price_per_kwh"]


def market_day(day, hours):
    """Quarter-hours by the wall clock, as exchanges export them. Each hour is given with its price."""
    lines = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"']
    for hour, price in hours:
        for quarter in range(4):
            start = datetime.fromisoformat(day) + timedelta(hours=hour, minutes=15 * quarter)
            end = start + timedelta(minutes=15)
            lines.append(f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}","{price}","EUR"')
    return "\n".join(lines)


@pytest.mark.parametrize(
    "sheet",
    [
        table("Time,Load (kW)", HOURS),
        table("Zeitpunkt,Verbrauch [W]", HOURS, (1000, 2000, 3000, 4000)),
        table(",kW", HOURS[::-1], (4, 3, 2, 1)),
        table("Date,Time,Load (kW)", [hour.replace(" ", ",") for hour in HOURS]),
        table("Dag,Klokken,kW", [hour.replace(" ", ",") for hour in HOURS]),
        table("Time (UTC),Load (kW)", [f"2026-01-13 {hour}:00" for hour in (21, 22, 23, 24)]),
        table("Time,Load (kW)", [hour[-5:] for hour in HOURS]),
        table("Time (UTC+03:00),Load (kW)", [f"2026-01-14 0{hour}:00" for hour in range(4)]),
        table("Hour,Load (kW)", (22, 23, 0, 1)),
        table("Hour,Load (kW)", (23, 24, 1, 2)),
        table("Time,Load (kW)", ["22:00-23:00", "23:00-24:00", "00:00-01:00", "01:00-02:00"]),
        table("Time,Load (kW),Solar (kW)", HOURS, ("3,2", "2,0", "4,-1", "4,0")),
        table("Time,Load (kW)", ["2026-01-13 21:00", *HOURS, "2026-01-14 02:00"], ("n/a", 1, 2, 3, 4, "")),
        "kW\n1\n2\n3\n4",
        "Load (kW)\n1,0\n2,0\n3,0\n4,0",
    ],
)
def test_a_series_lands_on_its_slots(sheet):
    assert load(sheet, **EVENING) == [1, 2, 3, 4]


def test_short_steps_are_averaged_and_energy_becomes_power():
    times = ["2026-01-13 22:00", "2026-01-13 22:30", "2026-01-13 23:00", "2026-01-13 23:30"]
    two_hours = EVENING | {"end": "2026-01-14 00:00"}
    assert load(table("Time,Load (kW)", times), **two_hours) == [1.5, 3.5]
    assert load(table("Time,Load (kWh)", times), **two_hours) == [3, 7]
    assert load(table("Time,Load (kWh)", [time[-5:] for time in times]), **two_hours) == [3, 7]


def test_long_steps_are_repeated():
    assert load(table("Time,kW", HOURS), **EVENING | {"slot_minutes": 30}) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_a_tariff_by_time_of_day_holds_until_the_next_price():
    sheet = "From,Price (ct/kWh),Export price (ct/kWh)\n07:00,30,8\n23:00,12,5"
    assert read(JOB, prices=sheet, **EVENING).request["tariff"] == {
        "price_per_kwh": [0.3, 0.12, 0.12, 0.12],
        "export_price_per_kwh": [0.08, 0.05, 0.05, 0.05],
    }


def test_market_prices_cross_both_clock_changes():
    spring = market_day("2026-03-29", [(1, 10), (2, ""), (3, -30), (4, 40)])
    autumn = market_day("2026-10-25", [(1, 10), (2, 20), (2, 25), (3, 30)])
    assert prices(spring, **SPRING) == [0.01, -0.03, 0.04]
    assert prices(autumn, **AUTUMN) == [0.01, 0.02, 0.025, 0.03]


def test_a_repeated_hour_is_settled_by_the_order_of_the_rows():
    times = [f"2026-10-25 0{hour}:00" for hour in (1, 2, 2, 3)]
    assert load(table("Time,kW", times), **AUTUMN) == [1, 2, 3, 4]
    assert load(table("Time,kW", times[::-1], (4, 3, 2, 1)), **AUTUMN) == [1, 2, 3, 4]
    assert load(table("Time,kW", [time[-5:] for time in times]), **AUTUMN) == [1, 2, 3, 4]


def test_a_daily_pattern_follows_the_wall_clock():
    sheet = table("Hour,kW", range(24), range(24))
    assert load(sheet, **SPRING) == [1, 3, 4]
    assert load(sheet, **AUTUMN) == [1, 2, 2, 3]


def test_the_header_gives_the_zone_of_a_market():
    sheet = market_day("2026-01-13", [(22, 10), (23, 20)])
    london = {"timezone": "Europe/London", "start": "2026-01-13 21:00", "end": "2026-01-13 23:00"}
    assert prices(sheet, slot_minutes=60, **london) == [0.01, 0.02]


def test_another_day_is_used_only_on_request():
    sheet, year_later = table("Time,kW", HOURS), {"start": "2027-01-13 22:00", "end": "2027-01-14 02:00"}
    assert "--base-load-from" in refusal(JOB, sheet, **EVENING | year_later).message
    assert load(sheet, base_load_from=HOURS[0], **EVENING | year_later) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("sheet", "path", "cause"),
    [
        (table("Time,kW", HOURS[:3], (1, 2, 3)), "base", "No row holds for 2026-01-14T01:00"),
        (table("Time,kW", [HOURS[0], *HOURS[2:]], (1, 3, 4)), "base", "No row holds for 2026-01-13T23:00"),
        (table("Time,kW", ["22:00", "23:00"], (1, 2)), "base", "No row holds for 2026-01-14T00:00"),
        (table("Time,kW", [*HOURS, HOURS[1]], range(5)), "base, row 3", "Row 6 holds for"),
        (table("Time,kW", [*HOURS, HOURS[0]], range(5)), "base, row 2", "Row 6 holds for"),
        (table("Time,kW", HOURS, (1, "", 3, 4)), "base, row 3, column kW", "no value"),
        (table("Time,kW", HOURS, (1, "2,5", 3, 4)), "base, row 3", "more cells"),
        (table("Time,a,b", HOURS, ["1,2"] * 4), "base", "--column 'base_load=b'"),
        ("kW\n1\n2\n3", "base", "no column of times"),
    ],
)
def test_a_series_that_does_not_cover_the_horizon_once_is_refused(sheet, path, cause):
    error = refusal(JOB, sheet, **EVENING)
    assert error.path == path
    assert cause in error.message


@pytest.mark.parametrize("values", [(0.1, 0.2, 0.3, 0.1), (1, 2, 3, 4), (800, 1200, 900, 100)])
def test_a_unit_is_never_assumed_from_the_size_of_the_numbers(values):
    for sheets in ({"prices": "Price (EUR)"}, {"base_load": "Load"}, {"solar": "PV"}, {"base_load": ""}):
        given = {role: table(f"Time,{header}", HOURS, values) for role, header in sheets.items()}
        with pytest.raises(InvalidRequest, match="names no unit"):
            read(JOB, **given, **EVENING)
    assert "no unit" in refusal(f"Power,duration_minutes\n{values[0]},30", **EVENING).message


def test_a_price_without_a_unit_takes_the_one_that_is_given():
    by_the_mwh = table("Time,Price", HOURS, (80, 90, 70, 60))
    assert "price_mwh=Price" in refusal(JOB, None, by_the_mwh, **EVENING).message
    assert prices(by_the_mwh, column=["price_mwh=Price"], **EVENING) == [0.08, 0.09, 0.07, 0.06]


@pytest.mark.parametrize("option", ["power_kw=#2", "ignore=#3"])
def test_a_mapping_that_the_jobs_took_leaves_the_base_load_alone(option):
    jobs = "duration_minutes,Power (kW),Note\n30,1,x"
    sheet = table("Time,Load (W),Solar (W)", HOURS, [f"{kw + 1}000,1000" for kw in (1, 2, 3, 4)])
    assert read(jobs, sheet, column=[option], **EVENING).request["site"]["base_load"]["kw"] == [1, 2, 3, 4]


def test_a_name_from_the_request_does_not_overrule_the_unit_in_the_header():
    sheet = table("Time,Spot (EUR/MWh)", HOURS, (80, 90, 70, 60))
    assert prices(sheet, column=["price_per_kwh=Spot (EUR/MWh)"], **EVENING) == [0.08, 0.09, 0.07, 0.06]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (table("Time,Energy", HOURS), "base_load_kwh=Energy"),
        (table("Time (PDT),kW", HOURS), "time (America/Los_Angeles)=Time (PDT)"),
    ],
)
def test_a_series_with_two_readings_is_refused(sheet, cause):
    error = refusal(JOB, sheet, **EVENING)
    assert error.code == "ambiguous"
    assert cause in error.message


def test_the_zone_may_stand_over_the_dates_or_in_the_cells():
    in_utc = [f"2026-01-13 {hour}:00" for hour in (21, 22, 23)] + ["2026-01-14 00:00"]
    in_two_columns = table("Date (UTC),Time,kW", [at.replace(" ", ",") for at in in_utc])
    assert load(in_two_columns, **EVENING) == [1, 2, 3, 4]
    assert load(table("utc_timestamp,kW", [f"{at}Z" for at in in_utc]), **EVENING) == [1, 2, 3, 4]


def test_a_value_for_the_skipped_hour_is_not_dropped_silently():
    sheet = table("Time,kW", [f"2026-03-29 0{hour}:00" for hour in (1, 2, 3, 4)])
    reading = read(JOB, sheet, **SPRING)
    assert reading.request["site"]["base_load"]["kw"] == [1, 3, 4]
    assert "row 3" in notes(reading)["clock_change"]


@pytest.mark.parametrize("option", ["base_load_from", "prices_from"])
def test_another_day_needs_its_sheet(option):
    assert refusal(JOB, **EVENING, **{option: HOURS[0]}).path == option
