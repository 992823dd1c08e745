"""Sheets of vehicles as depots keep them, and the rows that must never be hidden."""

import pytest

from tests.support.sheets import answered, notes, read, refusal, workbook

HEADER = "Name;Arrival;Departure;Energy (kWh);Max power (kW)"
ROWS = """
Bus 1;13.01.2027 18:10;14.01.2027 05:30;180,5;50
Bus 2;13.01.2027 18:45;14.01.2027 05:45;210;50
"""
NIGHT = {"start": "2027-01-13 18:00", "end": "2027-01-14 06:00"}
BATTERIES = ["Bus", "Back at depot", "Leaves", "Battery (kWh)", "SoC on arrival (%)", "Target SoC (%)", "kW"]
WINDOW = ["2027-01-13 19:00", "2027-01-14 05:00"]


def needs(reading):
    return {job["id"]: job["energy_kwh"] for job in reading.request["jobs"]}


def batteries(*charges):
    return [BATTERIES, *([101 + n, *WINDOW, 400, *charge, 80] for n, charge in enumerate(charges))]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "Vehicle;Arrives;Ready by;kWh needed;Charger (kW)",
        "Fahrzeug;Ankunftszeit;Abfahrt;Energiebedarf [kWh];Ladeleistung in kW",
        "Bus;Heure d'arrivée;Heure de départ;kWh;kW",
        "Kenteken;Aankomsttijd;Vertrek;Benodigde energie (kWh);Laadvermogen (kW)",
        "Vehículo;Hora de llegada;Salida;Energía (kWh);Potencia máxima (kW)",
        "Kjøretøy;Ankomst;Avgangstid;Energibehov (kWh);Ladeeffekt (kW)",
    ],
)
def test_headers_are_known_in_six_languages(header):
    assert read(header + ROWS).request == read(HEADER + ROWS).request


def test_a_battery_and_its_charge_give_the_energy():
    right, lossless = {"101": 260, "102": 160, "103": 0}, {"charging_efficiency": 1}
    assert needs(read(as_csv(batteries((35, 100), ("50%", "90 %"), (100, 80))), **lossless)) == right
    book = workbook(Fleet=batteries((0.35, 1), (0.5, 0.9), (1, 1)))
    shares = refusal(book).question.choices[0]
    assert needs(read(book, **answered(lossless, shares))) == right


def test_a_battery_needs_more_than_it_takes_in():
    sheet = "id,Battery (kWh),SoC,kW,Efficiency\na,90,20,11,\nb,80,20,11,0.8\nc,80,20,11,80%\nd,80,20,11,80"
    reading = read(sheet, **NIGHT)
    assert needs(reading) == {"a": 80, "b": 80, "c": 80, "d": 80}
    assert "row 2: no charging efficiency, so 90%" in notes(reading)["assumed_efficiency"]
    chosen = read(sheet, charging_efficiency=0.72, **NIGHT)
    assert needs(chosen) == {"a": 100, "b": 80, "c": 80, "d": 80} and "assumed_efficiency" not in notes(
        chosen
    )
    assert refusal(sheet.replace("0.8", "0.08"), **NIGHT).path == "jobs, row 3, column Efficiency"


def test_a_missing_target_is_full_and_told():
    reading = read(as_csv(batteries((35, ""), (50, 90))), charging_efficiency=1)
    assert needs(reading) == {"101": 260, "102": 160}
    assert "row 2" in notes(reading)["assumed_target"]


@pytest.mark.parametrize(("charge", "column"), [((135, 100), 4), (("", 100), 4), ((35, 0.9), 5)])
def test_an_impossible_charge_names_its_cell(charge, column):
    assert refusal(as_csv(batteries((50, 90), charge))).path == f"jobs, row 3, column {BATTERIES[column]}"


def test_a_vehicle_may_come_back():
    sheet = HEADER.replace("Name", "Bus") + ROWS + "Bus 1;14.01.2027 18:00;15.01.2027 05:00;90;50"
    assert list(needs(read(sheet))) == ["Bus 1", "Bus 2", "Bus 1 (row 4)"]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("14.01.2027 09:30;14.01.2027 14:00;16O,4", "Energy (kWh)"),
        ("12.01.2027 09:30;12.01.2027 14:00;", "Energy (kWh)"),
        ("14.01.2027 09:30;13.01.2027 14:00;160", "Departure"),
        ("14.01.2027 09:30;;160", "Departure"),
        ("14.01.2027 09:30;NA;160", "Departure"),
        (";13.01.2027 14:00;160", "Arrival"),
        ("13.01.2027 19:00;14.01.2072 05:00;160", "Departure"),
        ("13.01.2026 19:00;14.01.2027 05:00;160", "Arrival"),
    ],
)
def test_a_bad_row_is_never_hidden_by_a_horizon_that_the_other_rows_gave(row, column):
    sheet = f"{HEADER}{ROWS}Bus 3;{row};50"
    assert refusal(sheet).path == f"jobs, row 4, column {column}"
    assert "row 4" in notes(read(sheet, skip_bad_rows=True))["bad_rows"]


def test_only_the_end_that_was_chosen_puts_a_bad_row_outside():
    sheet = f"{HEADER}{ROWS}Bus 3;14.01.2027 09:30;14.01.2027 14:00;16O,4;50"
    assert refusal(sheet, start=NIGHT["start"]).path == "jobs, row 4, column Energy (kWh)"
    assert "row 4" in notes(read(sheet, **NIGHT))["rows_outside"]


@pytest.mark.parametrize(
    ("window", "options", "code"),
    [
        (";14.01.2027 05:00", {}, "empty_arrival"),
        ("13.01.2027 19:00;", {}, "empty_deadline"),
        ("13.01.2027 19:00;14.01.2027", {}, "date_alone"),
        ("13.01.2027 19:00;14.02.2027 05:00", {}, "far_date"),
        ("13.01.2027 19:00;14.01.2072 05:00", NIGHT, "far_date"),
    ],
)
def test_a_doubtful_window_names_its_row(window, options, code):
    assert "row 4:" in notes(read(f"{HEADER}{ROWS}Bus 3;{window};160;50", **options))[code]


def test_a_date_alone_keeps_a_night_together():
    sheet = f"{HEADER}\nBus 1;22:00;06:00;90;50\nBus 2;00:30;05:00;90;50\nBus 3;05:00;15:00;90;50"

    def starts(**options):
        jobs = read(sheet, start="2027-01-13", **options).request["jobs"]
        return [job["earliest_start"][8:16] for job in jobs]

    assert starts() == ["13T22:00", "14T00:30", "13T05:00"]
    assert starts(end="2027-01-14 00:00") == ["13T22:00", "13T00:30", "13T05:00"]
    told = notes(read(sheet, start="2027-01-13"))
    assert "row 3:" in told["next_morning"] and "row 4:" in told["night_before"]
    assert "night_before" not in notes(read(sheet, start="2027-01-13 18:00"))


def test_a_header_that_only_looks_like_a_field_is_passed_over():
    sheet = HEADER + ";Priority;From;Battery;Return;Tag" + ROWS.replace(";50\n", ";50;high;Ulm;LFP;yes;A7\n")
    reading = read(sheet)
    assert reading.request["jobs"] == read(HEADER + ROWS).request["jobs"]
    assert "Priority, From, Battery" in notes(reading)["unused_column"]


def test_dutch_from_is_no_van():
    jobs = read("Naam;Van;Tot;kWh;kW" + ROWS).request["jobs"]
    assert jobs == read(HEADER + ROWS).request["jobs"]


@pytest.mark.parametrize(
    "header",
    [
        HEADER.replace("Energy (kWh)", "L'apport = net (kWh)"),
        HEADER.replace("Max power (kW)", "Moc (kW)"),
        HEADER.replace("Departure", "Odjazd"),
        HEADER.replace("Max power (kW)", "Max power (hp)"),
    ],
)
def test_each_choice_about_a_column_leads_to_a_plan(header):
    choices = refusal(header + ROWS, **NIGHT).question.choices
    readings = [read(header + ROWS, **answered(NIGHT, choice)) for choice in choices]
    assert readings[0].request["jobs"] == read(HEADER + ROWS).request["jobs"]


def test_a_zone_above_the_header_is_asked_about_for_each_time():
    sheet, options = f"All times in UTC\n{HEADER}{ROWS}", {}
    for _ in ("arrival", "departure"):
        options = answered(options, refusal(sheet, **options).question.choices[0])
    assert read(sheet, **options).request["jobs"][0]["deadline"] == "2027-01-14T06:30:00+01:00"


def test_a_log_has_stated_and_true_values():
    sheet = (
        "id,arrival,departure,estimated_departure,requested_energy (kWh),delivered_energy (kWh),kW\n"
        "a,2027-01-13 08:00,2027-01-13 17:00,15:00,30,12,7\nb,2027-01-13 08:00,2027-01-13 12:00,,,9,7"
    )
    reading = read(sheet)
    assert needs(reading) == {"a": 12, "b": 9}
    assert reading.stated == {"a": {"deadline": "2027-01-13T15:00:00+01:00", "energy_kwh": 30}}
    assert needs(read(sheet, column=["ignore=delivered_energy (kWh)"], skip_bad_rows=True)) == {"a": 30}


def test_the_fields_of_live_control_are_columns():
    fields = {"priority": 2, "power_step_kw": 0.69, "min_run_minutes": 30, "max_starts": 1, "current_kw": 6.9}
    fields |= {"running_minutes": 10, "delivered_kwh": 4, "charger_id": "wall", "connector_id": 2}
    fields |= {"energy_kwh": 9, "max_power_kw": 11.04, "line_to_line": True}
    sheet = as_csv([[*fields, "phases"], [*fields.values(), "L1+L2"]])
    assert read(sheet, **NIGHT).request["jobs"] == [fields | {"id": "row-2", "phases": [1, 2]}]


@pytest.mark.parametrize(
    ("header", "cells", "phases"),
    [
        ("Phases", ("3", "1"), [[1, 2, 3], [1]]),
        ("Phases", ("3", "1;2;3"), [[3], [1, 2, 3]]),
        ("Phase", ("3", "2"), [[3], [2]]),
        ("Phases", ("3-phase", "L2"), [[1, 2, 3], [2]]),
    ],
)
def test_phases_are_named_or_counted(header, cells, phases):
    sheet = as_csv([["kWh", "kW", header], *([5, 3, cell] for cell in cells)])
    assert [job["phases"] for job in read(sheet, **NIGHT).request["jobs"]] == phases


def test_phases_that_may_be_either_are_asked_about():
    sheet = "kWh,kW,Phases\n5,3,2"
    choices = refusal(sheet, **NIGHT).question.choices
    jobs = [read(sheet, **answered(NIGHT, choice)).request["jobs"][0] for choice in choices]
    assert [job["phases"] for job in jobs] == [[1, 2], [2]]
