import json
import random
from contextlib import suppress

import pytest

from peakless.schema import InvalidRequest
from tests.support.sheets import JOBS, notes, read, refusal, without_notes

DAY = {"start": "2026-01-13", "end": "2026-01-14"}


def blocks(*windows):
    return "power_kw,duration_minutes,earliest_start,deadline\n" + "\n".join(f"5,60,{w}" for w in windows)


def windows(reading):
    return [(job["earliest_start"][8:16], job["deadline"][8:16]) for job in reading.request["jobs"]]


def test_every_field_of_a_job_can_be_a_column():
    sheet = (
        "id;power_kw;duration_minutes;interruptible;min run (h);splittable;profile (W);modes;energy_kwh;"
        "max_power_kw;min_power_kw;value;required;fixed start;preferred start;after;feeders;setup (min);"
        "setup class;connector\n"
        "a;5;120;yes;0,5;x;;;;;;2,5;TRUE;;10:00;;north|south;15;red;2\n"
        "b;;;no;;;500 1500 0;;;;;;;08:00;;;;;;\n"
        'c;;;;;;;"30 kW x 3 h; 60x90";;;;;;;;a, b;;;;\n'
        "d;;;;;;;;40;11;4,2;;;;;;;;;\n"
    )
    request = read(sheet, max_concurrent=2, **DAY).request
    assert request["site"] == {"feeders": [{"id": "north"}, {"id": "south"}], "max_concurrent": 2}
    first = {"id": "a", "power_kw": 5, "duration_minutes": 120, "interruptible": True, "min_run_minutes": 30}
    first |= {"splittable": True, "value": 2.5, "required": True, "feeders": ["north", "south"]}
    first |= {"setup_minutes": 15, "setup_class": "red", "connector_id": 2}
    modes = [{"power_kw": 30, "duration_minutes": 180}, {"power_kw": 60, "duration_minutes": 90}]
    assert request["jobs"] == [
        first | {"preferred_start": "2026-01-13T10:00:00+01:00"},
        {"id": "b", "profile_kw": [0.5, 1.5, 0], "fixed_start": "2026-01-13T08:00:00+01:00"},
        {"id": "c", "modes": modes, "after": ["a", "b"]},
        {"id": "d", "energy_kwh": 40, "max_power_kw": 11, "min_power_kw": 4.2},
    ]


def test_columns_are_mapped_and_defaults_fill_what_is_missing():
    sheet = "Charged,Leistung [W],Kiln minutes,Note\n7000,,,x\n9000,3700,,\n"
    columns = ["energy_wh=Charged", "Leistung [W]=max_power", "ignore=Note"]
    reading = read(sheet, column=columns, default=["max_power_kw=11", "interruptible=yes"], **DAY)
    assert reading.request["jobs"] == [
        {"id": "row-2", "energy_kwh": 7, "max_power_kw": 11},
        {"id": "row-3", "energy_kwh": 9, "max_power_kw": 3.7},
    ]
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("option", "kw"), [("power_kw=#2", 2), ("power_kw=power (w)", 2), ("power (kW)=#2", 2000)]
)
def test_a_mapped_column_keeps_its_unit_unless_another_is_spelt_out(option, kw):
    reading = read("power_kw,Power (W),duration_minutes\n1,2000,3", column=[option], **DAY)
    assert reading.request["jobs"][0]["power_kw"] == kw


def test_a_converted_duration_is_not_rounded_up_a_slot():
    assert read("power_kw,duration (h)\n1,8.3", **DAY).request["jobs"][0]["duration_minutes"] == 498


@pytest.mark.parametrize(
    ("sheet", "options", "code", "remedy"),
    [
        ("energy,max_power_kw\n9000,11", DAY, "ambiguous", "--column 'energy_wh=energy'"),
        ("power_kw,duration\n5,2", DAY, "ambiguous", "duration_hours="),
        ("power (hp),duration_minutes\n5,2", DAY, "ambiguous", "'hp'"),
        ("energy_kwh\n9", DAY, "missing_column", "--default max_power_kw="),
        ("a,b\n1,2", DAY, "missing_column", "The columns are: a, b"),
        ("power_kw,Power (W),duration_minutes\n1,2,3", DAY, "ambiguous", "power_kw=Power (W)"),
        ("power_kw,duration_minutes,energy_kwh\n1,60,1", DAY, "bad_cell", "shape_block="),
        (JOBS.replace("Deadline", "Dedline"), {}, "unknown_column", "deadline=Dedline"),
        (JOBS, {"column": ["energy=Charged"]}, "unknown_column", "Max power (kW)"),
        (JOBS, {"column": ["nonsense"]}, "bad_option", "FIELD=HEADER"),
        (
            blocks("22:00,06:00").replace("deadline", "end (UTC)"),
            DAY,
            "ambiguous",
            "must be UTC. See --timezone",
        ),
        (JOBS, {"timezone": None}, "missing_timezone", "--timezone"),
        (JOBS, {"timezone": "../Mars"}, "bad_option", "IANA"),
        (JOBS, {"objective": "cost"}, "missing_prices", "--prices"),
        (JOBS, {"start": "2026-02-01", "end": "2026-02-02"}, "no_jobs", "--start"),
        (JOBS, {"start": "2026-01-13 16:00", "end": "2026-01-13 16:05"}, "bad_horizon", "one slot"),
        (JOBS, {"start": "2020-01-01"}, "too_large", "50,000"),
        ("power_kw,duration_minutes\n5,60", {}, "missing_horizon", "--start and --end"),
        (JOBS.replace("van", '"van'), {}, "bad_quotes", "quoted cell"),
        (JOBS.splitlines()[0], {}, "empty_file", "no rows"),
        (" \n", {}, "empty_file", "empty"),
    ],
)
def test_a_refusal_names_the_remedy(sheet, options, code, remedy):
    error = refusal(sheet, **options)
    assert error.code == code
    assert remedy in error.message


@pytest.mark.parametrize(
    ("old", "new", "path"),
    [
        ("1250.5", "lots", "jobs, row 3, column Energy (kWh)"),
        ("1250.5", "1e999", "jobs, row 3, column Energy (kWh)"),
        ("1250.5", "12 kW", "jobs, row 3, column Energy (kWh)"),
        (",150,", ",-150,", "jobs, row 3, column Max power (kW)"),
        (",150,", ",,", "jobs, row 3, column Max power (kW)"),
        ("2026-01-14 06:00", "2026-02-30 06:00", "jobs, row 3, column Deadline"),
        ("2026-01-14 06:00", "2026-01-13 17:00", "jobs, row 3, column Deadline"),
        ("van", "Süd", "jobs, row 3, column Id"),
        ("1250.5", "1250,5", "jobs, row 3"),
    ],
)
def test_a_bad_cell_is_named_and_its_row_left_out_only_on_request(old, new, path):
    sheet = JOBS.replace(old, new)
    assert refusal(sheet).path == path
    reading = read(sheet, skip_bad_rows=True)
    assert [job["id"] for job in reading.request["jobs"]] == ["Süd"]
    assert "row 3" in notes(reading)["bad_rows"]


def test_a_fault_that_only_the_contract_knows_is_traced_to_its_cell():
    error = refusal("Title\n\nid,power_kw,duration_minutes,After\na,1,60,\n\nb,1,60,ghost", **DAY)
    assert (error.path, error.job_id) == ("jobs, row 6, column After", "b")


def test_the_horizon_spans_the_windows_in_whole_slots():
    horizon = read(blocks("2026-01-13 16:07,2026-01-13 20:00", "2026-01-13 18:00,2026-01-14 06:50")).request[
        "horizon"
    ]
    assert (horizon["start"], horizon["end"]) == ("2026-01-13T16:00:00+01:00", "2026-01-14T07:00:00+01:00")


def test_rows_outside_the_horizon_are_left_out_and_counted():
    sheet = blocks(
        "2026-01-13 08:00,2026-01-13 12:00",
        "2026-01-12 08:00,2026-01-13 00:00",
        "2026-01-14 00:00,soon",
        "2025-06-01 08:00,NA",
        "2026-01-13 20:00,2026-01-14 06:00",
        "2026-01-13 23:30,2026-01-14 06:00",
        "2026-01-13 08:00,2026-01-13 08:30",
    )
    reading = read(sheet, **DAY)
    assert [job["id"] for job in reading.request["jobs"]] == ["row-2", "row-6", "row-8"]
    assert "3 rows (3, 4, 5)" in notes(reading)["rows_outside"]
    assert "row 6" in notes(reading)["windows_cut"]
    assert "row 7" in notes(reading)["rows_across_edge"]


def test_a_job_that_ended_before_the_horizon_holds_nobody_up():
    sheet = "id,power_kw,duration_minutes,deadline,after\nold,1,60,2026-01-12 10:00,\nnew,1,60,,old"
    assert read(sheet, **DAY).request["jobs"] == [
        {"id": "new", "power_kw": 1, "duration_minutes": 60, "after": []}
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"start": "2026-01-13 16:00"},
        {"start": "2026-01-13 16:00", "end": "08:00"},
        {"end": "2026-01-14 08:00"},
    ],
)
def test_times_of_day_run_over_midnight(options):
    reading = read(blocks("22:00,06:00", "01:00,05:00", "5pm,24:00"), **options)
    assert windows(reading) == [("13T22:00", "14T06:00"), ("14T01:00", "14T05:00"), ("13T17:00", "14T00:00")]


def test_times_of_day_take_the_date_of_their_row():
    sheet = "date,power_kw,duration_minutes,start,end\n13.01.2026,5,60,22:00,06:00\n14.01.2026,5,60,,"
    assert windows(read(sheet)) == [("13T22:00", "14T06:00"), ("14T00:00", "15T00:00")]


def test_dates_and_times_may_have_columns_of_their_own():
    header = "power_kw,duration_minutes,Arrival date,Arrival time,Departure date,Departure time\n"
    reading = read(header + "5,60,13.01.2026,22:00,15.01.2026,06:00\n5,60,13.01.2026 21:00,,,05:00")
    assert windows(reading) == [("13T22:00", "15T06:00"), ("13T21:00", "14T05:00")]


def test_times_of_day_alone_are_put_on_a_day_that_is_named():
    reading = read(blocks("22:00,06:00"))
    assert reading.request["horizon"]["start"][:10] in notes(reading)["assumed_date"]


def test_a_repeated_hour_gives_the_shorter_window():
    reading = read(blocks("2026-10-25 02:30,2026-10-25 08:00", "2026-10-24 22:00,2026-10-25 02:30"))
    late, early = reading.request["jobs"]
    assert (late["earliest_start"], early["deadline"]) == (
        "2026-10-25T02:30:00+01:00",
        "2026-10-25T02:30:00+02:00",
    )
    assert "2 rows" in notes(reading)["clock_change"]


REQUEST = {
    "horizon": {"start": "2026-01-13T16:00+01:00", "end": "2026-01-13T18:00+01:00", "slot_minutes": 60},
    "site": {"base_load": {"kw": [1, 2]}},
    "jobs": [{"id": "Süd", "power_kw": 3, "duration_minutes": 60}],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_json_request_passes_unchanged(encoding):
    assert (
        without_notes(read(json.dumps(REQUEST, ensure_ascii=False).encode(encoding), timezone=None))
        == REQUEST
    )


def test_options_change_a_json_request_without_moving_its_series():
    request = read(json.dumps(REQUEST), slot_minutes=30, capacity_kw=9, time_limit=2).request
    assert request["site"] == {"base_load": {"kw": [1, 2], "step_minutes": 60}, "capacity_kw": 9}
    assert (request["horizon"]["slot_minutes"], request["solver"]) == (30, {"time_limit_seconds": 2})
    later = read(json.dumps(REQUEST), start="2026-01-13 17:00").request
    assert later["site"]["base_load"] == {"kw": [1, 2], "start": REQUEST["horizon"]["start"]}
    assert refusal(json.dumps(REQUEST), end="00:00").path == "end"


def test_a_damaged_file_is_read_or_refused_and_never_crashes():
    prices = "time,price (EUR/MWh)\n00:00,80\n07:00,120.5\n22:00,-3\n"
    scraps = [
        *',;"\n:-./0 9eT',
        "24:00",
        "NA",
        "9" * 30,
        "1e308",
        "0001",
        "+01:00",
        "\t",
        "fixed start",
        "date",
    ]
    rng = random.Random(0)

    def damaged(text):
        for _ in range(rng.randint(0, 3)):
            place = rng.randrange(len(text))
            text = text[:place] + rng.choice(scraps) + text[place + rng.randint(0, 6) :]
        return text

    planned = 0
    for _ in range(400):
        with suppress(InvalidRequest):
            sheet = rng.choice([JOBS, blocks("22:00,06:00", "01:00,"), json.dumps(REQUEST)])
            planned += bool(read(damaged(sheet), prices=damaged(prices), skip_bad_rows=True).request["jobs"])
    assert 20 < planned < 360


@pytest.mark.parametrize(
    ("arrival", "deadline"),
    [
        ("2026-01-13T21:00Z", "2026-01-14T06:00:00+01:00"),
        ("2026-03-28T22:00+01:00", "2026-03-29T06:00:00+02:00"),
    ],
)
def test_a_time_of_day_is_in_the_chosen_zone_whatever_the_offset_beside_it(arrival, deadline):
    assert read(blocks(f"{arrival},06:00")).request["jobs"][0]["deadline"] == deadline
    assert read(blocks(f"{arrival},"), default=["deadline=06:00"]).request["jobs"][0]["deadline"] == deadline


def test_an_end_that_is_a_time_of_day_follows_the_clock_change():
    horizon = read(blocks(","), start="2026-03-28T22:00+01:00", end="06:00").request["horizon"]
    assert horizon["end"] == "2026-03-29T06:00:00+02:00"


def test_a_zone_in_the_header_gives_the_shorter_window_too():
    sheet = blocks("2026-10-25 02:30,2026-10-25 08:00").replace("earliest_start", "start (CET)")
    assert read(sheet).request["jobs"][0]["earliest_start"] == "2026-10-25T02:30:00+01:00"


@pytest.mark.parametrize("name", ["EST", "EDT", "ET"])
def test_a_short_name_of_the_chosen_zone_means_its_wall_clock(name):
    sheet = blocks("2026-07-13 16:00,2026-07-13 20:00").replace("deadline", f"end ({name})")
    assert windows(read(sheet, timezone="America/New_York")) == [("13T16:00", "13T20:00")]


@pytest.mark.parametrize("name", ["PDT", "UTC+05:30", "Asia/Kolkatta"])
def test_a_zone_in_the_header_is_never_passed_over(name):
    sheet = blocks("2026-07-13 06:00,2026-07-13 20:00").replace("deadline", f"end ({name})")
    assert "--column 'deadline (UTC)=" in refusal(sheet).message
    assert windows(read(sheet, column=[f"deadline (Asia/Kolkata)=end ({name})"])) == [
        ("13T06:00", "13T16:30")
    ]


def test_a_time_in_the_column_of_dates_is_not_lost():
    sheet = "date,power_kw,duration_minutes,end\n13.01.2026 18:00,5,60,06:00"
    assert windows(read(sheet)) == [("13T18:00", "14T06:00")]


@pytest.mark.parametrize("header", ["date", "Arrival date"])
def test_a_row_without_its_date_is_not_put_on_another_day(header):
    sheet = f"{header},power_kw,duration_minutes,start,end\n14.01.2026,5,60,08:00,12:00\n,5,60,09:00,12:00"
    assert refusal(sheet, **DAY).path == f"jobs, row 3, column {header}"


def test_a_date_in_another_zone_is_not_joined_to_a_local_time():
    sheet = "date (UTC),power_kw,duration_minutes,start,end\n13.01.2026,5,60,08:00,12:00"
    assert "--timezone UTC" in refusal(sheet).message
    assert windows(read(sheet, timezone="UTC")) == [("13T08:00", "13T12:00")]


@pytest.mark.parametrize(("old", "new"), [("deadline", "Pull-out"), ("earliest_start", "Przyjazd")])
def test_times_that_may_be_the_missing_end_of_a_window_are_not_passed_over(old, new):
    sheet = blocks("08:00,12:00").replace(old, new)
    assert f"--column '{old}={new}'" in refusal(sheet, **DAY).message
    assert windows(read(sheet, column=[f"{old}={new}"], **DAY)) == [("13T08:00", "13T12:00")]
    assert old not in read(sheet, column=[f"ignore={new}"], **DAY).request["jobs"][0]


@pytest.mark.parametrize(
    ("cell", "options", "profile"),
    [
        ("1 500; 2 000", {}, [1.5, 2]),
        ("2 kW; 500 W", {}, [2, 0.5]),
        ("20,30", {"decimal": "point"}, [0.02, 0.03]),
        ("20,30", {"decimal": "comma"}, [0.0203]),
        ("20,30,40", {}, [0.02, 0.03, 0.04]),
        ("20, 30", {}, [0.02, 0.03]),
        ("20;30;", {}, [0.02, 0.03]),
    ],
)
def test_a_profile_has_the_slots_that_were_written(cell, options, profile):
    reading = read(f'id,profile (W)\na,"{cell}"', **DAY, **options)
    assert reading.request["jobs"][0]["profile_kw"] == profile


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ('id,profile_kw\na,"2,3"', "--decimal"),
        ("id,profile_kw,value\na,2;;3,1", "empty"),
        ("power_kw,duration (mm:ss)\n5,10:30", "hours or minutes"),
        ("power_kw,duration (s)\n5,10:30", "hours or minutes"),
    ],
)
def test_a_cell_with_two_readings_is_refused(sheet, cause):
    assert cause in refusal(sheet, **DAY).message
