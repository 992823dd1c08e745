"""What ordinary exports have beside a column of times and one of values, and how answers are kept apart."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from peakless.app.sheets.options import SheetOptions, Upload, options_from
from peakless.app.sheets.preview import preview
from peakless.schema import InvalidRequest
from tests.app.sheets.test_meters import JOB, KW, KWH, NOON, load, outcomes, sheet, times, whole_day
from tests.support.sheets import JOBS, answered, notes, read, refusal, without_notes, workbook

HOURS = [datetime(2027, 1, 13, hour, tzinfo=UTC) for hour in (11, 12)]
TWO_HOURS = {"start": "2027-01-13 12:00", "end": "2027-01-13 14:00", "slot_minutes": 60}
FORMS = {
    "a status of W": sheet("Zeit;Wert;Status;Einheit", "{s};{v};W;kWh"),
    "phases": sheet("Time,Power L1 (W),Power L2 (W),Power L3 (W)", "{s},{v}000,500,-500", KW),
    "a plain label": sheet(
        "Datum,Verbruik (kWh),Soort", "{s},{v},Stroom\n{s},1,Teruglevering", [3, 1.5, 2.5, 2]
    ),
    "a row for each phase": sheet("Time,Channel,kW", "{s},Import L1,{v}\n{s},Import L2,1", [7, 1, 5, 3]),
    "a unit for each label": sheet(
        "Time,Type,Value", "{s},Import (W),{v}\n{s},Export (kW),1", [9e3, 3e3, 7e3, 5e3]
    ),
    "a total without a word": sheet("From,To,kWh", "{s},{e},{v}") + "\n,,\n,,5",
    "totals and a footer": sheet("Time,kWh", "{s},{v}")
    + "\nTotal,5\nAverage,1.25\nMade on 2027-02-01 08:00, by us, for you",
    "times run together": sheet("time,kW", "{s:%Y%m%d:%H%M},{v}", KW),
    "units beside the numbers": sheet("Time,Consumption", "{s},{v} kWh"),
    "columns that are accounted for": sheet("Time,kWh,Cost,Voltage,Duration", "{s},{v},{v},23{v},15"),
    "a document's own unit and zone": json.dumps(
        {
            "timezone": "Europe/Helsinki",
            "series_units": {"time": "iso8601", "load": "W"},
            "series": {
                "time": [f"{at:%FT%R}" for at in times(4, "2027-01-13 13:00")],
                "load": [1000 * kw for kw in KW],
            },
        }
    ),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_file_gives_its_load_and_so_does_its_saved_layout(text):
    reading = read(JOB, text, **NOON)
    assert reading.request["site"]["base_load"]["kw"] == KW
    assert reading.files[1].total_kwh == sum(KWH)
    saved = json.dumps({file.role: file.layout.model_dump() for file in reading.files})
    assert without_notes(read(JOB, text, layout=saved, **NOON)) == without_notes(reading)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (sheet("Zeit;Wert;Status", "{s};{v};W"), {"kWh": KW, "kW": KWH}),
        (
            sheet("Van;Verbruik laag tarief;Verbruik hoog tarief;Teruglevering", "{s};1;{v};1"),
            {"kWh": KW, "kW": KWH},
        ),
        (
            sheet("Time,Consumption (kW),Annex (kW)", "{s},{v},1", KW),
            {"Consumption (kW) alone": KW, "The sum of Consumption (kW), Annex (kW)": [9, 3, 7, 5]},
        ),
        (
            sheet("Time,Meter number,kW", "{s},41,{v}\n{s},42,1", KW),
            {"Only 41": KW, "All of them, added up, less what is fed out": [9, 3, 7, 5]},
        ),
        (sheet("Time,kWh", "{s},{v}", [2, 0.5, "", ""]), {"Hold the last value": [8, 2, 2, 2]}),
        ("Slot,kW\nA1,8\nA2,2\nB1,6\nB2,4", {"Spread the rows evenly over the horizon": KW}),
    ],
)
def test_what_a_file_leaves_open_is_asked_and_one_answer_settles_it(text, right):
    assert right.items() <= outcomes(text).items()


def test_a_doubled_time_offers_no_reading_as_a_label():
    text = sheet("Time,kWh,Cost", "{s},{v},{v}") + "\n2027-01-13 12:15,5.5,1"
    error = refusal(JOB, text, **NOON)
    assert (error.code, error.path, error.question) == ("duplicate_time", "base, row 3", None)


def test_a_state_holds_until_the_next():
    states = [("10:58:10", 400), ("11:05:00", 1000), ("11:10:00", "unavailable"), ("11:11:00", 2000)]
    rows = [f"sensor.house,{watts},2027-01-13T{at}Z" for at, watts in [*states, ("12:30:00", 0)]]
    text = "\n".join(["entity_id,state,last_changed", *rows])
    assert load(text, column=["base_load_w=state"], fill_gaps=True) == [1.066667, 2, 2, 2]
    assert refusal(JOB, text, column=["base_load_w=state"], **NOON).path == "base, row 4, column state"


def solar(text, **options):
    day = {"start": "2027-06-01", "end": "2027-06-03", "slot_minutes": 60}
    return read(JOB, solar=text, **day | options).request["site"]["generation"]["kw"]


def test_solar_is_0_in_the_nights_that_it_leaves_out_but_not_in_other_gaps():
    day = {6: 0, 8: 1000, 12: 3000, 18: 0}
    points = {f"2027-06-0{n}T{hour:02}:00+02:00": watts for n in (1, 2) for hour, watts in day.items()}
    kw = solar(json.dumps({"result": {"watts": points}}))
    assert (kw[:8], kw[18:30], sum(kw)) == ([0] * 6 + [0.25, 0.75], [0] * 12, pytest.approx(36))
    rows = [f"2027-06-0{n} {hour}:00,{min(hour - 6, 18 - hour)}" for n in (1, 2) for hour in range(7, 18)]
    assert solar("\n".join(["Time,PV (kW)", *rows]))[5:9] == [0, 0, 1, 2]
    for missing in (rows[:4] + rows[6:], rows[:-5], rows[:11]):
        with pytest.raises(InvalidRequest, match="No row holds"):
            solar("\n".join(["Time,PV (kW)", *missing]))


def test_irradiance_and_other_formats_are_refused_by_name():
    weather = {"hourly_units": {"ghi": "W/m²"}, "hourly": {"time": list(map(str, times())), "ghi": KW}}
    assert "irradiance" in refusal(JOB, solar=json.dumps(weather), **NOON).message
    assert "NEM12" in refusal(JOB, "100,NEM12,202701140000,A,B\n200,X", **NOON).message


def prices(text, **options):
    return read(JOB, prices=text, **TWO_HOURS | options).request["tariff"]


def test_hours_may_be_written_as_ranges():
    text = "Hours;EUR/MWh\n" + "\n".join(f"{hour:02} - {(hour + 1) % 24:02};{hour}0" for hour in range(24))
    assert prices(text)["price_per_kwh"] == [0.12, 0.13]


def test_a_fee_is_a_column_or_a_figure_and_vat_goes_on_import_alone():
    text = "From,Spot (EUR/kWh),Grid fee (EUR/kWh),Export (EUR/kWh)\n00:00,0.1,0.05,0.03\n13:00,0.2,0.1,0.04"
    the_sum, spot, _ = refusal(JOB, None, text, **TWO_HOURS).question.choices
    assert prices(text, **answered({}, the_sum))["price_per_kwh"] == [0.15, 0.3]
    tariff = prices(text, **answered({"fee_per_kwh": 0.05, "vat_percent": "20 %"}, spot))
    assert (tariff["price_per_kwh"], tariff["export_price_per_kwh"]) == ([0.18, 0.3], [0.03, 0.04])
    assert refusal(JOB, fee_per_kwh=0.1, **NOON).path == "fee_per_kwh"


def test_one_of_several_lists_or_tabs_is_chosen():
    def day(price, hours):
        return [{"start": hour.isoformat(), "price_per_kwh": price} for hour in hours]

    homes = [{"today": day(price, HOURS[:1]), "tomorrow": day(2 * price, HOURS[1:])} for price in (0.1, 0.3)]
    tabs = {
        name: [["From", "EUR/kWh"], ["00:00", price], ["13:00", 2 * price]]
        for name, price in (("A", 0.1), ("B", 0.3))
    }
    for content in (json.dumps({"homes": homes}), workbook(**tabs)):
        choices = refusal(JOB, None, content, **TWO_HOURS).question.choices
        assert [prices(content, **answered({}, one))["price_per_kwh"] for one in choices] == [
            [0.1, 0.2],
            [0.3, 0.6],
        ]


@pytest.mark.parametrize(
    "row",
    [
        lambda at: {"millisUTC": str(int(at.timestamp()) * 1000), "price": "2.0"},
        lambda at: {
            "startTime": f"{at:%FT%R}:01Z",
            "perKwh": 2,
            "spotPerKwh": at.hour,
            "channelType": "general",
        },
        lambda at: {"TimeUTC": f"{at:%FT%T}", "TimeDK": "", "PriceArea": "DK2", "DayAheadPriceEUR": 20},
    ],
)
def test_a_known_format_gives_the_unit_that_its_files_lack(row):
    assert prices(json.dumps(list(map(row, HOURS))))["price_per_kwh"] == [0.02, 0.02]


def test_a_long_export_is_the_history_of_a_forecast():
    rows = [
        f"{at},{'' if n == 5 else n % 24}" for n, at in enumerate(times(72, "2027-01-10", timedelta(hours=1)))
    ]
    text = "\n".join(["Start,kW", *rows])
    forecast = refusal(JOB, text, **TWO_HOURS).question.choices[0]
    series = read(JOB, text, **answered(TWO_HOURS, forecast)).request["site"]["base_load"]
    kw = [None if n == 5 else n % 24 for n in range(72)]
    assert series == {"kw": kw, "start": "2027-01-10T00:00:00+01:00", "extend": "forecast"}
    assert "a day of values" in refusal(JOB, sheet("Time,kWh", "{s},{v}"), extend="forecast", **NOON).message


def test_the_day_before_is_repeated_by_the_clock():
    text = "Start,kW\n" + "\n".join(f"2027-03-27 {hour}:00,{hour}" for hour in range(24))
    changed = {"start": "2027-03-28 01:00", "end": "2027-03-28 05:00", "slot_minutes": 60}
    assert load(text, extend="previous_day", **changed) == [1, 3, 4]


def test_an_answer_holds_for_its_own_file():
    meter = sheet("Time,kW", "{s},{v}", [12.125] * 4)
    tariff = "Time;EUR/MWh\n2027-01-13 12:00;1.250\n2027-01-13 12:15;900"
    comma = refusal(JOB, meter, tariff, **NOON).question.choices[1]
    options = answered(NOON, comma)
    options = answered(options, refusal(JOB, meter, tariff, **options).question.choices[0])
    request = read(JOB, meter, tariff, **options).request
    assert (request["site"]["base_load"]["kw"][0], request["tariff"]["price_per_kwh"]) == (
        12.125,
        [1.25, 0.9, 0.9, 0.9],
    )
    assert refusal(JOB, meter.rpartition("\n")[0], tariff, **options).code == "series_gap"


def test_block_or_flexible_settles_only_the_rows_that_are_both():
    text = "id,power_kw,duration_minutes,energy_kwh,max_power_kw\nblock,2,30,,\ncar,,,3,11\nboth,4,30,1,"
    block, flexible = (
        read(text, **answered(NOON, one)).request["jobs"] for one in refusal(text, **NOON).question.choices
    )
    assert block[:2] == flexible[:2] == read(text.rpartition("\n")[0], **NOON).request["jobs"]
    assert block[2] == {"id": "both", "power_kw": 4, "duration_minutes": 30}
    assert flexible[2] == {"id": "both", "energy_kwh": 1, "max_power_kw": 4}


def test_an_arrival_without_a_time_of_day_is_told():
    assert (
        "row 3: earliest_start" in notes(read(JOBS.replace("2026-01-13 17:30", "2026-01-13")))["date_alone"]
    )


def test_past_jobs_keep_what_their_drivers_stated():
    log = "arrival,departure,kWh,kW,estimated departure,requested energy (kWh)\n"
    log += "2026-01-12 08:00,2026-01-12 15:00,9,11,17:00,20"
    (job,) = read(JOBS, past_jobs=log).request["past_jobs"]
    assert (job["stated_deadline"], job["stated_energy_kwh"]) == ("2026-01-12T17:00:00+01:00", 20)


def test_a_sheet_takes_tapers_targets_optional_energy_and_pauses():
    text = (
        "kWh,kW,Taper from (kWh),Taper end (kW),Target energy (kWh),Target time,Optional (kWh),"
        "Optional value per kWh,Min pause (min),Paused (min)\n8,11,6,2,3,12:30,1,0.2,30,15"
    )
    (job,) = read(text, **NOON).request["jobs"]
    assert job["taper"] == {"from_kwh": 6, "end_kw": 2}
    assert job["targets"] == [{"at": "2027-01-13T12:30:00+01:00", "kwh": 3}]
    assert [
        job[name]
        for name in ("optional_kwh", "optional_value_per_kwh", "min_pause_minutes", "paused_minutes")
    ] == [1, 0.2, 30, 15]
    assert refusal(text.replace("12:30", ""), **NOON).path == "jobs, row 2, column Target time"
    assert refusal(text.replace("6,2", "6,"), **NOON).path == "jobs, row 2, column Taper end (kW)"


def test_a_taper_by_the_state_of_charge_is_cut_to_each_job():
    text = "Battery (kWh),SoC,Target SoC,kW\n90,50,100,100\n90,50,90,100\n90,90,100,100\n90,50,80,100"
    jobs = read(text, default=["taper_from_soc=80", "taper_end_kw=20"], **NOON).request["jobs"]
    assert [(job["energy_kwh"], job["max_power_kw"], job.get("taper")) for job in jobs] == [
        (50, 100, {"from_kwh": 30, "end_kw": 20}),
        (40, 100, {"from_kwh": 30, "end_kw": 60}),
        (10, 60, {"from_kwh": 0, "end_kw": 20}),
        (30, 100, None),
    ]


@pytest.mark.parametrize(
    ("layout", "path"),
    [
        ({"columns": {"Gone": {"field": "base_load"}}}, "base"),
        ({"columns": {"kWh": {"field": "price"}}}, "layout"),
        ({"columns": {"kWh": {"field": "base_load", "unit": "hp"}}}, "layout"),
        ({"columns": {"Time": {"field": "time", "zone": "Mars"}}}, "layout"),
        ({"label_column": "Type", "labels": {"Import": "price"}}, "base, column Type"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(layout, path):
    assert (
        refusal(JOB, sheet("Time,Type,kWh", "{s},Import,{v}"), layout={"base_load": layout}, **NOON).path
        == path
    )


def test_a_saved_layout_does_not_cover_what_is_new_in_the_next_file():
    text = sheet("Time,Type,kWh", "{s},Import,{v}")
    saved = {"layout": {"base_load": read(JOB, text, **NOON).files[1].layout}}
    assert "different things" in refusal(JOB, text + "\n2027-01-13 12:00,Annex,1", **saved, **NOON).message
    wider = sheet("Time,Type,kWh,Annex (kWh)", "{s},Import,{v},1")
    assert refusal(JOB, wider, **saved, **NOON).path == "base, column Annex (kWh)"


@pytest.mark.parametrize(
    ("name", "text", "role"),
    [
        ("a.csv", JOBS, "jobs"),
        ("history.csv", JOBS, "past_jobs"),
        ("a.csv", "Bus,Arrival,Departure,kWh\n1,18:00,06:00,9", "jobs"),
        ("a.json", '{"horizon": {}}', "jobs"),
        ("solar.csv", sheet("Time,Consumption (kWh),Generation (kWh)", "{s},{v},1"), "base_load"),
        ("a.csv", sheet("Start,Duration,Consumption (kWh)", "{s},15,{v}"), "base_load"),
        ("a.csv", sheet("Zählpunkt;Tarif;Beginn;Wert;Einheit", "AT1;;{s};{v};kWh"), "base_load"),
        ("a.csv", sheet("Time,PV (kW)", "{s},{v}"), "solar"),
        ("prices.csv", whole_day("Time,Value", "2027-01-13"), "prices"),
        ("a.csv", sheet("Time,kW", "{s},{v}"), None),
    ],
)
def test_a_files_own_words_propose_its_role(name, text, role):
    assert preview(Upload(name, text.encode()), None, SheetOptions(timezone="UTC")).role == role


@pytest.mark.parametrize(
    ("typed", "kw"), [("1 250", 1250), ("250 kW", 250), ("250,5", 250.5), ("7.375", 7.375)]
)
def test_a_number_may_be_typed_as_people_do(typed, kw):
    assert options_from({"capacity_kw": typed}).capacity_kw == kw


@pytest.mark.parametrize(
    ("typed", "cause"), [("1,250", "1250 or 1.25"), ("2 MW", "unit"), ("lots", "not a number")]
)
def test_a_number_that_is_in_doubt_is_refused_in_plain_words(typed, cause):
    with pytest.raises(InvalidRequest, match=cause):
        options_from({"capacity_kw": typed})
