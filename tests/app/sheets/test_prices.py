"""Prices as markets and suppliers deliver them."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.sheets import answered, read, refusal

JOB = "power_kw,duration_minutes\n1,15"
NOON = {"start": "2027-01-13 12:00", "end": "2027-01-13 14:00", "slot_minutes": 60}
PRICES = [0.235, 0.031]
HOURS = [datetime(2027, 1, 13, hour, tzinfo=UTC) for hour in (11, 12)]
SPANS = [(start, start + timedelta(hours=1), price) for start, price in zip(HOURS, PRICES, strict=True)]


def sheet(header, factor=1, form="{},{:g}"):
    return "\n".join([header, *(form.format(start, price * factor) for start, _, price in SPANS)])


def tariff(text, **options):
    return read(JOB, prices=text, **NOON | options).request["tariff"]


def nord_pool(*areas):
    def entry(start, end, **values):
        return {"deliveryStart": f"{start:%FT%TZ}", "deliveryEnd": f"{end:%FT%TZ}"} | values

    return {
        "updatedAt": "2027-01-12T12:15:03.88Z",
        "multiAreaEntries": [
            entry(start, end, entryPerArea={area: round(1000 * price) + n for n, area in enumerate(areas)})
            for start, end, price in SPANS
        ],
        "blockPriceAggregates": [entry(*SPANS[0][:2], averagePricePerArea={"NO1": {"average": 9}})] * 3,
        "currency": "NOK",
    }


def tibber():
    today, tomorrow = (
        [{"total": price, "energy": 0.02, "tax": 0.01, "startsAt": start.isoformat(), "level": "NORMAL"}]
        for start, _, price in SPANS
    )
    prices = {"current": today[0], "today": today, "tomorrow": tomorrow}
    return {"data": {"viewer": {"homes": [{"currentSubscription": {"priceInfo": prices}}]}}}


LISTS = {
    "Nord Pool": nord_pool("NO1"),
    "Tibber": tibber(),
    "aWATTar": {
        "object": "list",
        "data": [
            {
                "start_timestamp": int(start.timestamp()) * 1000,
                "end_timestamp": int(end.timestamp()) * 1000,
                "marketprice": round(1000 * price),
                "unit": "Eur/MWh",
            }
            for start, end, price in SPANS
        ],
    },
    "Octopus": {
        "count": 2,
        "results": [
            {
                "value_exc_vat": round(95 * price, 2),
                "value_inc_vat": round(100 * price, 2),
                "valid_from": f"{start:%FT%TZ}",
                "valid_to": f"{end:%FT%TZ}" if start == HOURS[0] else None,
                "payment_method": None,
            }
            for start, end, price in SPANS[::-1]
        ],
    },
    "two lists": {"unix_seconds": [at.timestamp() for at in HOURS], "price": [235, 31], "unit": "EUR / MWh"},
    "by time": {"price_per_kwh": {start.isoformat(): price for start, _, price in SPANS}},
}


@pytest.mark.parametrize("document", LISTS.values(), ids=LISTS)
def test_a_json_list_gives_its_prices(document):
    assert tariff(json.dumps(document, indent=1))["price_per_kwh"] == PRICES


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Strompreis (Cent)", 100),
        ("Price (GBp/kWh)", 100),
        ("Unit rate p/kWh", 100),
        ("Spotpris (öre/kWh)", 100),
        ("Prix (c€/kWh)", 100),
        ("Price (GBP/kWh)", 1),
        ("Cost per kWh", 1),
        ("Prijs €/MWh", 1000),
    ],
)
def test_a_unit_is_found_in_any_wording(header, factor):
    assert tariff(sheet(f"Time,{header}", factor))["price_per_kwh"] == PRICES


@pytest.mark.parametrize("header", ["Price", "PRICE (GBP/KWH)"])
def test_every_question_about_the_unit_offers_cents(header):
    text = sheet(f"Time,{header}", 100)
    choices = refusal(JOB, None, text, **NOON).question.choices
    first_prices = [tariff(text, **answered({}, choice))["price_per_kwh"][0] for choice in choices]
    assert first_prices == [0.0235, 0.235, 23.5]


def test_the_currency_is_that_of_the_sheet_unless_one_is_given():
    assert tariff(json.dumps(nord_pool("NO1")))["currency"] == "NOK"
    assert tariff(sheet("Time,Price (€/kWh)"))["currency"] == "EUR"
    assert tariff(sheet("Time,Price (€/kWh)"), currency="Euro")["currency"] == "Euro"


def test_one_of_several_areas_is_chosen():
    text = json.dumps(nord_pool("NO1", "NO2"))
    choices = refusal(JOB, None, text, **NOON).question.choices
    assert [tariff(text, **answered({}, choice))["price_per_kwh"][0] for choice in choices] == [0.235, 0.236]


def test_rows_are_picked_by_a_value():
    text = sheet("HourUTC,PriceArea,Price (EUR/MWh)", 1000, "{0:%F %R},DK1,1\n{0:%F %R},DK2,{1:g}")
    choices = refusal(JOB, None, text, **NOON).question.choices
    assert [choice.options for choice in choices] == [{"where": f"prices:PriceArea=DK{n}"} for n in (1, 2)]
    assert tariff(text, where=["pricearea=dk2"])["price_per_kwh"] == PRICES
    assert "DK1, DK2" in refusal(JOB, None, text, where=["PriceArea=SE3"], **NOON).message
    assert refusal(JOB, None, text, where=["Zone=DK2"], **NOON).path == "where"


def test_hours_may_be_followed_by_quarter_hours():
    rows = ["12:00,80", "13:00,90", "13:15,80", "13:30,70", "13:45,20"]
    text = "Time,Price (EUR/MWh)\n" + "\n".join(f"2027-01-13 {row}" for row in rows)
    assert tariff(text, slot_minutes=15)["price_per_kwh"] == [0.08] * 4 + [0.09, 0.08, 0.07, 0.02]


def test_bands_may_end_at_their_last_minute():
    text = "From,To,Price per kWh\n00:00,12:59,0.235\n13:00,23:59,0.031"
    assert tariff(text)["price_per_kwh"] == PRICES


def test_base_load_and_prices_in_each_others_place_are_noticed():
    load, prices = sheet("Time,Verbrauch (kWh)", 100), sheet("Time,Preis (ct/kWh)", 100)
    assert refusal(JOB, None, load, **NOON).code == "swapped_sheets"
    error = refusal(JOB, prices, load, **NOON)
    assert error.code == "swapped_sheets"
    request = read(JOB, prices, load, **answered(NOON, error.question.choices[0])).request
    assert (request["site"]["base_load"]["kw"], request["tariff"]["price_per_kwh"]) == ([23.5, 3.1], PRICES)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "a PDF"),
        (b"\x89PNG\r\n\x1a\n", "a picture"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"<!DOCTYPE html><p>Log in", "web page"),
        (b'<?xml version="1.0"?><feed/>', "XML"),
        (b"PK\x03\x04", "no readable xlsx"),
        (b'{"data": [{"price": 1,', "JSON"),
        (b"{'data': []}", "JSON"),
        (b'{"error": "no such area"}', "JSON"),
    ],
)
def test_a_file_of_another_kind_is_named_as_what_it_is(content, named):
    assert named in refusal(JOB, None, content, **NOON).message
    assert named in refusal(content).message
