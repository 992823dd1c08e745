import io
import struct
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from tests.support.sheets import JOBS, notes, read, refusal, without_notes, workbook

ROWS = [
    JOBS.splitlines()[0].split(","),
    ["Süd", 30.5, timedelta(hours=3), None, None, datetime(2026, 1, 13, 16), time(8)],
    [],
    ["van", None, None, "1250,5", 150, "13.01.2026 17:30", 46036.25],
]
SHEET = "xl/worksheets/sheet1.xml"


def edited(change, compression=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Jobs=ROWS))) as old,
        zipfile.ZipFile(content, "w", compression) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return content.getvalue()


def test_a_workbook_gives_the_request_of_its_csv():
    assert without_notes(read(workbook(Jobs=[["Night shift"], [], *ROWS]))) == read(JOBS).request


def test_one_workbook_may_hold_jobs_load_and_prices():
    book = workbook(
        Notes=[["Ask before changing"]],
        Jobs=ROWS,
        Meter=[["Time", "Power (kW)"], *([time(hour), hour] for hour in range(24))],
        Tariff=[["From", "Price per kWh"], [time(0), 0.1], [time(17), 0.3]],
    )
    reading = read(book, book, book, slot_minutes=60)
    assert len(reading.request["jobs"]) == 2
    assert reading.request["site"]["base_load"]["kw"][:3] == [16, 17, 18]
    assert reading.request["tariff"]["price_per_kwh"][:3] == [0.1, 0.3, 0.3]
    assert "assumed_tab" in notes(reading)


def test_the_tab_can_be_chosen():
    book = workbook(Monday=ROWS, Tuesday=ROWS[:2])
    assert len(read(book, worksheet="tuesday").request["jobs"]) == 1
    assert "Monday, Tuesday" in refusal(book, worksheet="Friday").message


def test_a_merged_deadline_of_24_00_holds_for_each_of_its_rows():
    book = openpyxl.Workbook()
    for row in (["power_kw", "duration_minutes", "deadline"], [1, 60, 1.0], [2, 60], [3, 60]):
        book.active.append(row)
    book.active["C2"].number_format = "hh:mm"
    book.active.merge_cells("C2:C3")
    book.save(content := io.BytesIO())
    jobs = read(content.getvalue(), start="2026-01-13 08:00").request["jobs"]
    assert [job.get("deadline") for job in jobs] == ["2026-01-14T00:00:00+01:00"] * 2 + [None]


def test_wrong_stored_dimensions_cut_no_rows_off():
    book = edited(lambda xml: xml.replace(b'ref="A1:G4"', b'ref="A1:B2"'))
    assert b"A1:B2" in zipfile.ZipFile(io.BytesIO(book)).read(SHEET)
    assert read(book).request == read(JOBS).request


def test_a_formula_that_was_never_calculated_is_no_empty_cell():
    error = refusal(workbook(Jobs=[ROWS[0], [*ROWS[1][:6], "=F2+1"]]))
    assert error.path == "jobs, cell G2"


def padded(xml):
    return xml + b" " * 30_000_000


def test_a_zip_bomb_is_refused_by_its_size():
    error = refusal(edited(padded))
    assert error.code == "too_large"


def test_a_zip_bomb_that_hides_its_size_is_refused():
    bomb = edited(padded)
    size = zipfile.ZipFile(io.BytesIO(bomb)).getinfo(SHEET).file_size
    assert refusal(bomb.replace(struct.pack("<I", size), struct.pack("<I", 2000))).code == "bad_workbook"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<row r="4"', b'<row r="4000000000"'),
        (b'r="G4"', b'r="XFD1048576"'),
        (b'r="G4"', b"r = 'xfd1048576'"),
        (
            b"</sheetData>",
            b"<row>"
            + b"<c><v>1</v></c>" * 9000
            + b"</row><row><c><v>1</v></c>" * 9000
            + b"</row></sheetData>",
        ),
    ],
    ids=["far row", "far cell", "spelt otherwise", "no places"],
)
def test_a_few_cells_that_span_too_many_are_refused(old, new):
    assert refusal(edited(lambda xml: xml.replace(old, new))).code == "too_large"


def test_an_error_in_a_cell_is_no_empty_cell():
    assert refusal(workbook(Jobs=[ROWS[0], [*ROWS[1][:6], "#REF!"]])).path == "jobs, row 2, column Deadline"


def test_an_entity_is_never_expanded():
    entity = b'<!DOCTYPE w [<!ENTITY a "77">]>'
    book = edited(lambda xml: entity + xml.replace(b"<v>30.5</v>", b"<v>&a;</v>"))
    assert refusal(book).path == "jobs, row 2, column Power (kW)"


@pytest.mark.parametrize(
    "content",
    [
        lambda: workbook(Jobs=ROWS)[:900],
        lambda: b"\xd0\xcf\x11\xe0 an old xls file",
        lambda: edited(lambda xml: xml[:-200]),
        lambda: edited(lambda xml: xml, zipfile.ZIP_BZIP2),
    ],
    ids=["cut short", "xls", "broken XML", "bzip2"],
)
def test_what_is_no_sound_workbook_is_refused(content):
    assert refusal(content()).code == "bad_workbook"
