"""Meters' exports in the forms that utilities have."""

from datetime import datetime, timedelta

import pytest

from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.reader import read_sheets
from peakless.schema import InvalidRequest
from tests.support.sheets import answered, notes, read, refusal

JOB = "power_kw,duration_minutes\n1,15"
NOON = {"start": "2027-01-13 12:00", "end": "2027-01-13 13:00"}
KW, KWH = [8, 2, 6, 4], [2, 0.5, 1.5, 1]
QUARTER = timedelta(minutes=15)


def times(count=4, first="2027-01-13 12:00", step=QUARTER):
    return [datetime.fromisoformat(first) + step * index for index in range(count)]


def sheet(header, form, values=KWH, at=None):
    """`form` may use the row's start s, its end e, its last minute m, its last second z and its value v."""
    rows = [
        form.format(s=s, e=s + QUARTER, m=s + timedelta(minutes=14), z=s + timedelta(seconds=899), v=v)
        for s, v in zip(at or times(len(values)), values, strict=True)
    ]
    return "\n".join([header, *rows])


def load(text, **options):
    return read(JOB, text, **NOON | options).request["site"]["base_load"]["kw"]


def outcomes(text, **options):
    """By the label of each choice of the sheet's one question, the load that it leads to."""
    choices = refusal(JOB, text, **NOON | options).question.choices
    return {choice.label: load(text, **answered(options, choice)) for choice in choices}


def whole_day(header, first, form="{s},{v}"):
    at = times(96, first)
    noon = at.index(datetime.fromisoformat(first) + timedelta(hours=12))
    return sheet(header, form, [0.1] * noon + KWH + [0.1] * (92 - noon), at)


FORMS = {
    "ends by the header": sheet("Interval end,kWh", "{e},{v}"),
    "ends in German": sheet("Ende Ablesezeitraum;Verbrauch [kWh]", "{e:%d.%m.%Y %H:%M};{v}"),
    "ends at the last second": sheet("End,kWh", "{z},{v}"),
    "ends with their date": sheet("Date,End time,kWh", "{e:%F},{e:%H:%M},{v}"),
    "days from 00:15": whole_day("Time,kWh", "2027-01-13 00:15"),
    "times of day to 24:00": whole_day("Time,kWh", "2027-01-13 00:15", "{s:%H:%M},{v}").replace(
        "00:00", "24:00"
    ),
    "midnight under the old date": whole_day("Date,Time,kWh", "2027-01-13 00:15", "2027-01-13,{s:%H:%M},{v}"),
    "days from 00:00": whole_day("Horodate,kWh", "2027-01-13 00:00"),
    "last minute": sheet("DATE,START TIME,END TIME,USAGE (kWh),COST", "{s:%F},{s:%H:%M},{m:%H:%M},{v},$0.10"),
    "last second": sheet("DATE_FROM,DATE_TO,kWh", "{s},{z},{v}"),
    "unit above": sheet("AT0001;;\nWirkenergie;;\nkWh;;\nVon;Bis;Wert", "{s};{e};{v}"),
    "block above": sheet("Meter,Start date,Unit\n00123,13/01/2027,W\nFrom,Value", "{s},{v}000", KW),
    "unit below": sheet("Time,Consumption\n,kWh", "{s},{v}"),
    "a rule below": sheet("End,kWh\n-,-", "{e},{v}"),
    "details right above": sheet("Customer,Smith\nEnd,kWh", "{e},{v}"),
    "energy beside power": sheet('"Datum";"kWh";"kW";"Status";', '"{s}";{v};99;"VALID";'),
    "counts beside ends": sheet(
        "Ablesezeitpunkt,Zaehlerstand Hochtarif,Verbrauch Hochtarif (kWh),Verbrauch Niedertarif (kWh)",
        "{e},700,{v},0",
    ),
    "gas beside": sheet("Time,Electricity (kWh),Gas (kWh)", "{s},{v},9"),
    "tariffs both ways": sheet(
        "Start,Electricity 1 (low tariff) kWh,Electricity 2 (normal tariff) kWh,Electricity returned kWh",
        "{s},{v},1,1",
    ),
    "details with dates": sheet(
        "Zählpunkt;Exportiere ab;Exportiere bis\nAT01;13.01.2027;14.01.2027\nStartdatum;Startuhrzeit;kWh",
        "{s:%d.%m.%Y;%R};{v}",
    ),
    "a column for each range": "Day (kWh)\nDay;"
    + ";".join(f"{at:%R}-{at + QUARTER:%R}" for at in times(96, "2027-01-13"))
    + "\n13/01/2027;"
    + ";".join(map(str, KWH * 24))
    + ";",
    "unit in a column": sheet("Zählpunkt;Beginn;Wert;Einheit;Status", "AT01;{s};{v};KWH;VAL"),
    "unit in a label": sheet(
        "MPRN,Read Value,Read Type,Start", "100,{v},Active Import Interval (kW),{s}", KW
    ),
    "unit in words": sheet("Zeit;Grundlast kWh je Viertelstunde", "{s};{v}"),
    "unit spelt out": sheet("Time,Usage in kilowatt hours", "{s},{v}"),
    "kWh an hour": sheet("Fra;Forbruk (kWh/h)", "{s};{v}", KW),
    "counter": sheet("Time,Import kWh", "{s},{v}", [700, 702, 702.5, 704, 705]),
    "counter by name": sheet("Zeit;Zählerstand (Wh)", "{s};{v}", [0, 2000, 2500, 4000, 5000]),
    "two counters": sheet(
        "Time,Import kWh,Export kWh", "{s},{v}", ["700,3", "703,4", "703.5,4", "705,4", "706,4"]
    ),
    "registers": sheet("Time,Import T1 kWh,Import T2 kWh", "{s},{v}", ["2,0", "0.5,0", "0,1.5", "0.5,0.5"]),
    "OBIS codes": sheet(
        "Time,1-1:1.29.0 (kWh),1-1:2.29.0 (kWh),1-1:3.29.0", "{s},{v},7", ["3,1", "0.5,0", "1.5,0", "1,0"]
    ),
    "import, export and solar": sheet("Time,Import (kW),Export (kW),Solar (kW)", "{s},{v},0,5", KW),
    "net beside its parts": sheet("Time,Net load (kW),Solar (kW)", "{s},{v},5", KW),
    "reactive beside": sheet("Time,Wirkleistung (kW),Blindleistung (kvar)", "{s},{v},3", KW),
    "rows for each way": sheet(
        "Van,Register,Volume,Eenheid", "{s},Afname Dag,{v},kWh\n{s},Injectie Dag,1,kWh", [3, 1.5, 2.5, 2]
    ),
    "rows of reactive energy": sheet(
        "Van,Register,Volume,Eenheid", "{s},Afname,{v},kWh\n{s},Reactief,1,kVArh"
    ),
    "registers in turn": sheet(
        "From,Register,kWh",
        "{s},{v}",
        ["Import day,2", "Import day,0.5", "Import night,1.5", "Import night,1"],
    ),
    "newest first": sheet("End,kWh", "{e},{v}", KWH[::-1], times()[::-1]),
    "a wavering clock": sheet("Time,kW", "{s:%F %H:%M}:00,{v}", KW).replace("12:00:00", "11:59:58"),
    "overlapping downloads": sheet("Time,kWh", "{s},{v}") + "\n" + sheet("Time,kWh", "{s},{v}"),
    "Unix time": sheet("timestamp,kW", "{v}", [f"{1799838000 + 900 * n},{kw}" for n, kw in enumerate(KW)]),
    "numbered periods": "Date,Period,kWh\n"
    + "\n".join(f"2027-01-13,{n},{KWH[(n - 1) % 4]}" for n in range(1, 97)),
    "a column for each time": "kWh\nDate,"
    + ",".join(f"{at:%H:%M}" for at in times(96, "2027-01-13 00:15"))
    + "\n2027-01-13,"
    + ",".join(map(str, KWH * 24)),
    "day first by the horizon": sheet("Time,kW", "{s:%d-%m-%Y %H:%M},{v}", KW),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_meter_gives_its_load(text):
    assert load(text) == KW


@pytest.mark.parametrize(
    "word",
    [
        "Export",
        "Feed-in",
        "Einspeisung",
        "Injection",
        "Teruglevering",
        "Vertido",
        "Produksjon",
        "A-",
        "2.8.0",
    ],
)
def test_export_is_never_load(word):
    assert load(sheet(f"Time,{word} (kW)", "{s},{v}", KW)) == [-8, -2, -6, -4]
    assert load(sheet("Time,Type,kW", f"{{s}},{word},{{v}}", KW).replace("2.8.0", "Export")) == [
        -8,
        -2,
        -6,
        -4,
    ]


@pytest.mark.parametrize(
    ("header", "label"),
    [("Time,TYPE,EXPORT (kW)", "Electric usage"), ("Time,entity_id,kW", "sensor.grid_export")],
)
def test_either_the_header_or_the_rows_may_say_export(header, label):
    assert load(sheet(header, f"{{s}},{label},{{v}}", KW)) == [-8, -2, -6, -4]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("einspeisung.csv", sheet("Datum,kW", "{s},{v}", KW)),
        ("meter.csv", sheet("Code,Zeit,Verbrauch (kW)", "Wirk Lieferung,{s},{v}", KW)),
        ("meter.csv", sheet("Kennzahl,1-1:2.9.0\nZeit,Verbrauch (kW)", "{s},{v}", KW)),
    ],
)
def test_a_hint_at_export_outside_the_header_is_asked_about(name, text):
    def net(name, **options):
        settings = SheetOptions(timezone="UTC", **NOON | options)
        reading = read_sheets(Upload("jobs", JOB.encode()), settings, Upload(name, text.encode()))
        return reading.request["site"]["base_load"]["kw"]

    with pytest.raises(InvalidRequest) as caught:
        net(name)
    choices = caught.value.errors[0].question.choices
    assert [net(name, **answered({}, choice))[0] for choice in choices] == [8, -8]


def test_noise_does_not_turn_an_export_into_load():
    assert load(sheet("Time,Feed-in (kW)", "{s},{v}", [-8, 0.01, -6, -4])) == [-8, -0.01, -6, -4]


def test_midnight_under_the_old_date_closes_the_day_in_either_order():
    rows = [f"2027-01-{day},{hour % 24:02}:00,{day * hour}" for day in (12, 13) for hour in range(1, 25)]
    for ordered in (rows, rows[::-1]):
        text = "\n".join(["Date,End time,kW", *ordered])
        assert load(text, start="2027-01-12 23:00", end="2027-01-13 01:00", slot_minutes=60) == [288, 13]


def test_a_long_gap_in_a_counter_is_told():
    at = [*times(4, "2027-01-13 10:00"), *times(2, "2027-01-13 13:00")]
    reading = read(JOB, sheet("Time,kWh", "{s},{v}", [700, 701, 702, 703, 712, 713], at), **NOON)
    assert reading.request["site"]["base_load"]["kw"] == [4] * 4
    assert "10:45" in notes(reading)["gaps_filled"]


def test_an_export_with_both_signs_is_a_net_flow():
    assert load(sheet("Time,Feed-in (kW)", "{s},{v}", [8, -2, 6, -4])) == [-8, 2, -6, 4]


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (
            sheet("Horodate,kW", "{s},{v}", [1, *KW], times(5)),
            {"They are ends": KW, "They are starts": [1, 8, 2, 6]},
        ),
        (
            sheet("Time,Lieferung (kW)", "{s},{v}", KW),
            {"It is load": KW, "It is generated or fed out": [-8, -2, -6, -4]},
        ),
        (
            sheet("Production\nTime,kW", "{s},{v}", KW),
            {"It is load": KW, "It is generated or fed out": [-8, -2, -6, -4]},
        ),
        (sheet("Time,Load (A)", "{s},{v}"), {"kW": KWH, "kWh": KW}),
        (sheet("Times mark the interval end\nTime,kW", "{s},{v}", [1, *KW], times(5)), {"They are ends": KW}),
        (
            sheet("Time zone,UTC\nTime,kW", "{s},{v}", KW + KWH, times(8, "2027-01-13 11:00")),
            {"UTC": KW, "Europe/Berlin": KWH},
        ),
        (sheet("Time,Consumption", "{s},{v}"), {"kW": KWH, "kWh": KW}),
        (
            sheet("Time,kWh", "{s},{v}", [0, 2, 2.5, 4, 5]),
            {"A meter's count": KW, "The energy of each row": [0, 8, 10, 16]},
        ),
        (
            sheet("Time,Hall (kW),Shop (kW)", "{s},{v},1", KW),
            {"Hall (kW) is the load": KW, "Shop (kW) is the load": [1] * 4},
        ),
        (sheet("Time,Meter,kW", "{s},north,{v}\n{s},south,1", KW), {"Only north": KW, "Only south": [1] * 4}),
        (sheet("Time,kW", "{s},{v}", [8, "", 6, 4]), {"Hold the last value through gaps": [8, 8, 6, 4]}),
        (sheet("Time,kWh", "{s},{v}", KWH[:3]), {"Hold the last value": [8, 2, 6, 6]}),
    ],
)
def test_each_choice_of_a_question_leads_to_its_reading(text, right):
    assert right.items() <= outcomes(text).items()


def test_naming_the_column_of_times_does_not_make_ends_starts():
    text = sheet("Read Date and End Time,kW", "{e},{v}", KW)
    for field in ("time", "until"):
        assert load(text, column=[f"{field}=Read Date and End Time"]) == KW


def test_a_day_of_utc_is_not_taken_for_ends():
    text = sheet("Time,kW", "{s},{v}", range(24), times(24, "2027-01-13 01:00", timedelta(hours=1)))
    assert outcomes(text) == {"They are ends": [12] * 4, "They are starts": [11] * 4}


def test_an_answer_about_one_file_leaves_the_other_alone():
    base, prices = sheet("Time,kW", "{e},{v}", KW), sheet("Time,Price per kWh", "{s},{v}")
    request = read(JOB, base, prices, column=["base_load:ends=Time"], **NOON).request
    assert (request["site"]["base_load"]["kw"], request["tariff"]["price_per_kwh"]) == (KW, KWH)


def test_a_step_may_change_within_the_file():
    at = times(3, "2027-01-13 11:00", timedelta(minutes=30)) + times(3, "2027-01-13 12:30")
    assert load(sheet("Time,kWh", "{s},{v}", [9, 1, 4, 1.5, 1, 9], at)) == [8, 8, 6, 4]


def test_missing_rows_are_no_longer_step():
    at = [*times(3, "2027-01-13 11:15"), *times(2, step=timedelta(minutes=30)), *times(3, "2027-01-13 13:00")]
    assert refusal(JOB, sheet("Time,kWh", "{s},{v}", [1, 2] * 4, at), **NOON).code == "series_gap"


def test_a_counter_that_was_reset_names_its_row():
    text = sheet("Time,Meter reading (kWh)", "{s},{v}", [700, 702, 0.5, 2, 3])
    assert refusal(JOB, text, column=["counter=#2"], **NOON).path == "base, row 4, column Meter reading (kWh)"


@pytest.mark.parametrize("changed", ["02:00", "03:00"])
def test_ends_pass_the_repeated_hour_by_either_clock(changed):
    ends = ["01:30", "02:00", "02:30", changed, "02:30", "03:00"]
    text = "End,kW\n" + "\n".join(f"2026-10-25 {end},{kw}" for kw, end in enumerate(ends))
    assert load(text, start="2026-10-25 01:00", end="2026-10-25 03:00", slot_minutes=30) == list(range(6))


def test_a_market_counts_on_through_the_skipped_hour():
    text = "Fecha;Hora;Consumo (kWh)\n" + "\n".join(f"29/03/2026;{n};{n % 5}" for n in range(1, 24))
    text += "\n" + "\n".join(f"30/03/2026;{n};0" for n in range(1, 25))
    assert load(text, start="2026-03-29 01:00", end="2026-03-29 05:00", slot_minutes=60) == [2, 3, 4]


def test_the_day_before_fills_a_series_that_ends_early():
    text = whole_day("Time,kWh", "2027-01-12 00:00")
    assert load(text, extend="previous_day") == KW
    other_day = refusal(JOB, text, **NOON).question.choices[-1]
    assert other_day.options == {"base_load_from": "2027-01-12"}


def test_a_date_alone_keeps_the_times_of_day_whatever_the_start():
    text = whole_day("Time,kWh", "2027-01-12 00:00")
    assert load(text, base_load_from="2027-01-12") == KW
    assert load(text, base_load_from="2027-01-12", start="2027-01-13 12:30") == KW[2:]
    assert load(text, base_load_from="2027-01-12 00:00") == [0.4] * 4


@pytest.mark.parametrize("header", ["PV (kW)", "kW", "Export (kW)"])
def test_a_sheet_of_solar_is_generation_with_either_sign(header):
    for sign in ("", "-"):
        site = read(JOB, solar=sheet(f"Time,{header}", f"{{s}},{sign}{{v}}", KW), **NOON).request["site"]
        assert site == {"generation": {"kw": KW}}
