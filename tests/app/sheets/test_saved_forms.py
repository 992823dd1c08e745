"""A file as people really save it gives the clean file's request."""

import csv
import io
import re
import unicodedata

import pytest

from tests.support.sheets import JOBS, notes, read, refusal, without_notes

CLEAN = {
    "horizon": {
        "start": "2026-01-13T16:00:00+01:00",
        "end": "2026-01-14T08:00:00+01:00",
        "slot_minutes": 15,
        "timezone": "Europe/Berlin",
    },
    "jobs": [
        {
            "id": "Süd",
            "power_kw": 30.5,
            "duration_minutes": 180,
            "earliest_start": "2026-01-13T16:00:00+01:00",
            "deadline": "2026-01-14T08:00:00+01:00",
        },
        {
            "id": "van",
            "energy_kwh": 1250.5,
            "max_power_kw": 150,
            "earliest_start": "2026-01-13T17:30:00+01:00",
            "deadline": "2026-01-14T06:00:00+01:00",
        },
    ],
}
HEADER, BODY = JOBS.split("\n", 1)
GERMAN = JOBS.replace(",", ";").replace(".", ",")


def dates_as(form):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d)", form, JOBS)


def all_quoted():
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(csv.reader(io.StringIO(JOBS)))
    return text.getvalue()


FORMS = {
    "clean": JOBS,
    "byte-order mark": JOBS.encode("utf-8-sig"),
    "UTF-16 with tabs": JOBS.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": JOBS.encode("utf-16-be"),
    "cp1252": JOBS.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", JOBS),
    "CRLF": JOBS.replace("\n", "\r\n"),
    "CR": JOBS.replace("\n", "\r"),
    "pipes": JOBS.replace(",", "|"),
    "spaces after commas": JOBS.replace(",", ", "),
    "quotes": all_quoted(),
    "sep line": "sep=;\r\n" + GERMAN,
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\u00a0250"),
    "thousands commas": JOBS.replace("1250.5", '"1,250.5"'),
    "units in cells": JOBS.replace("180", "3 h").replace("30.5", "30500 W"),
    "hours and minutes": JOBS.replace("180", "3:00"),
    "empty rows": JOBS.replace("\n", "\n\n,,,,,,\n  \n"),
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "title": "Night shift, week 3\nDate,2026-01-12\n\n" + JOBS,
    "totals": JOBS + "Total,30.5,180,1250.5,150,,\n",
    "subtotals": JOBS.replace("van,", "Subtotal,30.5,180,,,,\nvan,") + "Total (2 jobs),30.5,180,,,,\n",
    "code fence": f"```csv\n{JOBS}```\n",
    "NA for empty": JOBS.replace(",,,", ",NA,NA,"),
    "zeros for empty": JOBS.replace(",,,", ",0,0,"),
    "capitals": HEADER.upper() + "\n" + BODY,
    "field names": "id,power_kw,duration_minutes,energy_kwh,max_power_kw,earliest_start,deadline\n" + BODY,
    "camel case": "ID,powerKw,durationMinutes,energyKWh,maxPowerKW,earliestStart,Deadline\n" + BODY,
    "other units": "Job,Power (W),Duration [h],Energy in Wh,Max power (MW),Arrival,Departure\n"
    + BODY.replace("30.5,180", "30500,3").replace("1250.5,150", "1250500,0.15"),
    "row of units": "id,power,duration,energy,max power,earliest start,deadline\n,kW,min,kWh,kW,,\n" + BODY,
    "day first": dates_as(r"\3/\2/\1 \4:\5"),
    "month first": dates_as(r"\2/\3/\1 \4:\5"),
    "dots": dates_as(r"\3.\2.26 \4.\5"),
    "year first": dates_as(r"\1/\2/\3 \4:\5:00"),
    "month name": dates_as(r"\3 Jan \1 \4:\5"),
    "American": dates_as(r'"January \3, \1 \4:\5"').replace("17:30", "5:30 PM").replace("06:00", "6 a.m."),
    "offsets": dates_as(r"\1-\2-\3T\4:\5:00.000+0100"),
    "zone in header": JOBS.replace("Deadline", "Deadline (UTC)").replace("08:", "07:").replace("06:", "05:"),
    "serial numbers": JOBS.replace("2026-01-13 16:00", "46035.66667").replace("2026-01-14 06:00", "46036.25"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_gives_the_clean_request(content):
    assert without_notes(read(content)) == CLEAN


def test_a_clean_sheet_needs_no_assumption():
    assert read(JOBS).warnings == []


@pytest.mark.parametrize(
    ("form", "code"),
    [("cp1252", "assumed_encoding"), ("totals", "total_row"), ("title", "rows_above_header")],
)
def test_what_was_assumed_is_said(form, code):
    assert list(notes(read(FORMS[form]))) == [code]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Печь два", "cp1251"), ("充电桩", "gbk"), ("ポンプ", "cp932")]
)
def test_another_code_page_is_read_where_it_is_named(name, encoding):
    content = JOBS.replace("Süd", name).encode(encoding)
    assert read(JOBS, encoding=encoding).request["jobs"][0]["id"] == "Süd"
    assert read(content, encoding=encoding).request["jobs"][0]["id"] == name


@pytest.mark.parametrize("name", ["c€/kWh", "°C; W/m²; €", "🚌 1", "Печь"])
def test_utf_8_is_never_taken_for_a_code_page(name):
    sheet = f'id,power_kw,duration_minutes\n"{name}",1,15'
    assert read(sheet, start="2026-01-13", end="2026-01-14").request["jobs"][0]["id"] == name


def test_bytes_of_no_known_encoding_are_refused():
    assert "--encoding" in refusal(JOBS.replace("Süd", "ポンプ、").encode("cp932")).message
    assert refusal(JOBS.encode("cp1252"), encoding="no such thing").code == "encoding"


def test_day_and_month_are_not_guessed():
    sheet = "power_kw,duration_minutes,earliest start,deadline\n5,60,03/04/2026 08:00,03/04/2026 18:00"
    error = refusal(sheet, skip_bad_rows=True)
    assert (error.path, error.code) == ("jobs, row 2, column earliest start", "ambiguous")
    assert "--date-order" in error.message
    assert read(sheet, date_order="dmy").request["horizon"]["start"] == "2026-04-03T08:00:00+02:00"
    assert read(sheet, date_order="mdy").request["horizon"]["start"] == "2026-03-04T08:00:00+01:00"


@pytest.mark.parametrize(
    ("row", "options", "power"),
    [
        ("1.250;60,5", {}, 1250),
        ("1.250;60.5", {}, 1.25),
        ("1,250;60.5", {}, 1250),
        ("1,250;60", {}, 1.25),
        ("0.250;60", {}, 0.25),
        ("1.250;60", {"decimal": "comma"}, 1250),
        ("1.250;60", {"decimal": "point"}, 1.25),
    ],
)
def test_three_digits_after_a_mark_follow_the_rest_of_the_file(row, options, power):
    reading = read(f"power_kw;duration_minutes\n{row}", start="2026-01-13", end="2026-01-14", **options)
    assert reading.request["jobs"][0]["power_kw"] == power


@pytest.mark.parametrize(
    "sheet", ["power_kw;duration_minutes\n1.250;60", 'power_kw,duration_minutes\n"1,250",60']
)
def test_a_decimal_mark_is_not_guessed(sheet):
    error = refusal(sheet, start="2026-01-13", end="2026-01-14")
    assert error.code == "ambiguous"
    assert "may be 1250 or 1.25" in error.message and "--decimal" in error.message
