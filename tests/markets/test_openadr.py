"""OpenADR events, by the examples and rules of the 3.1 User Guide."""

import math

import pytest

import peakless
from peakless.intake import read_request
from peakless.model.arrays import UNLIMITED
from peakless.schema import InvalidRequest, limits
from tests.support.requests import at, energy, request_of

IMPORT, EXPORT, PRICE = "IMPORT_CAPACITY_LIMIT", "EXPORT_CAPACITY_LIMIT", "PRICE"
FLAT = {"price_per_kwh": [0.3] * 6, "currency": "EUR"}
FREE, NOW, EVENT = math.inf, "0001-01-01T00:00:00", "site.openadr_events[0]"


def interval(kind, *values, **period):
    return {"id": 0, "payloads": [{"type": kind, "values": list(values)}], "intervalPeriod": period or None}


def event(kind, values, start=0, length="PT1H", units=None, **fields):
    """`values` are numbers, or whole intervals."""
    return {
        "id": "event-7",
        "objectType": "EVENT",
        "programID": "44",
        "createdDateTime": "14:13:26",
        "payloadDescriptors": [{"payloadType": kind, "units": units or ("KWH" if PRICE in kind else "KW")}],
        "intervalPeriod": {"start": start if isinstance(start, str) else at(start), "duration": length},
        "intervals": [each if isinstance(each, dict) else interval(kind, each) for each in values],
    } | fields


def request_with(*events, tariff=FLAT, **site):
    return request_of([energy(30, 20)], 6, "cost", {"openadr_events": list(events), **site}, tariff)


def capacities(*events, **site):
    problem, warnings = read_request(request_with(*events, **site))
    assert not warnings
    return [FREE if watts == UNLIMITED else watts / 1000 for watts in problem.network.capacity[0].tolist()]


def prices(*events, tariff=FLAT):
    return (
        (read_request(request_with(*events, tariff=tariff))[0].tariff.import_price * 1000).round(9).tolist()
    )


def test_a_plan_follows_limits_and_prices():
    request = request_with(event(IMPORT, [4, 6], 1), event(PRICE, [0.1, 0.1, 0.2], 1))
    result = peakless.solve(request)
    assert result.profile.total_kw == [0, 4, 6, 20, 0, 0]
    assert result.summary.value == pytest.approx(5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (event(IMPORT, [1, interval(IMPORT, 2, duration="PT2H"), 3]), [1, 2, 2, 3, FREE, FREE]),
        (event(IMPORT, [1, interval(IMPORT, 2, start=at(3)), 3]), [1, FREE, FREE, 2, 3, FREE]),
        (event(IMPORT, [interval(IMPORT, 1, 2, 3)], 1, "PT3H"), [FREE, 1, 2, 3, FREE, FREE]),
        (event(IMPORT, [5, 2, 7], 0.5, "PT40M"), [5, 2, 7, FREE, FREE, FREE]),
        (event(IMPORT, [1, 2, 3], -2), [3, FREE, FREE, FREE, FREE, FREE]),
        (event(IMPORT, [4], NOW, "P9999Y"), [4] * 6),
        (event(IMPORT, [4, interval(IMPORT, 5, start="0001-01-01")], 2), [FREE, FREE, 4, 5, FREE, FREE]),
        (event(IMPORT, [1, 2, 3], -3001, duration="P9999Y"), [2, 3, 1, 2, 3, 1]),
        (event(IMPORT, [1, 2], 0, duration="PT5H"), [1, 2, 1, 2, 1, FREE]),
        (event(IMPORT, [1, 2, 3], 0, duration="PT2H"), [1, 2, FREE, FREE, FREE, FREE]),
        (event(IMPORT, [9], "2025-12-05T02:00:00.000Z", "P1M"), [9, 9, FREE, FREE, FREE, FREE]),
        (event(IMPORT, [1, interval(IMPORT, 2, start=at(4))], 1, None), [FREE, 1, 1, 1, 2, 2]),
        (event(IMPORT, [2500], units="W"), [2.5, FREE, FREE, FREE, FREE, FREE]),
    ],
)
def test_when_an_interval_holds(given, expected):
    assert capacities(given) == expected


def test_the_lowest_priority_number_wins_and_then_the_lowest_limit():
    weakest, weak = event(IMPORT, [1], 0, "PT5H"), event(IMPORT, [2], 1, "PT3H", priority=5)
    strong, equal = event(IMPORT, [8, 8], 2, priority=0), event(IMPORT, [7], 3, priority=0)
    for events in (weakest, weak, strong, equal), (equal, strong, weak, weakest):
        assert capacities(*events) == [1, 2, 8, 7, 1, FREE]


def test_no_event_lifts_the_connection_or_the_rest_of_a_slot():
    lifted = event(IMPORT, [50], 0, "PT90M", priority=0)
    assert capacities(event(IMPORT, [2, 2]), lifted, capacity_kw=30) == [30, 2, 30, 30, 30, 30]


def test_prices_replace_the_tariffs_for_their_share_of_a_slot():
    assert prices(event(PRICE, [0.1], 0.5), event(PRICE, [900], 3, units="MWH")) == [
        0.2,
        0.2,
        0.3,
        0.9,
        0.3,
        0.3,
    ]


def test_prices_that_cover_the_horizon_need_no_tariff():
    assert prices(event(PRICE, [0.1, 0.2], duration="P9999Y"), tariff=None) == [0.1, 0.2] * 3


@pytest.mark.parametrize(
    ("targets", "site", "north"),
    [
        (["north"], FREE, 5000),
        ([{"type": "RESOURCE_NAME", "values": ["north", "elsewhere"]}], FREE, 5000),
        ([{"type": "RESOURCE_NAME", "values": ["depot"]}], 5000, FREE),
        (["depot", "north"], 5000, 5000),
        (["group-7", 3, {"values": [{}]}], 5000, FREE),
    ],
)
def test_an_event_holds_for_the_feeders_that_it_names_or_else_for_the_site(targets, site, north):
    request = request_with(event(IMPORT, [5], targets=targets), id="depot", feeders=[{"id": "north"}])
    problem, warnings = read_request(request)
    assert [FREE if watts == UNLIMITED else watts for watts in problem.network.capacity[:, 0]] == [
        site,
        north,
    ]
    assert not warnings


def test_a_feeders_event_lifts_no_limit_of_the_site_and_prices_only_its_own_meter():
    events = event(IMPORT, [5]), event(IMPORT, [9], priority=0, targets=["north"])
    feeders = [{"id": "north", "tariff": FLAT}, {"id": "south"}]
    priced = event(PRICE, [0.1], targets=["north", "south"])
    problem, (warning,) = read_request(request_with(*events, priced, feeders=feeders))
    assert problem.network.capacity[:2, 0].tolist() == [5000, 9000]
    assert problem.meters.import_price[:, 0] * 1000 == pytest.approx([0.3, 0.1])
    assert (warning.code, "'south'" in warning.message) == ("openadr_prices_ignored", True)


def test_export_is_limited_and_priced():
    problem, _ = read_request(request_with(event(EXPORT, [1.5], 1), event("EXPORT_PRICE", [0.05])))
    assert problem.network.export_capacity[0].tolist() == [FREE, 1500, FREE, FREE, FREE, FREE]
    assert problem.tariff.export_price[:2] * 1000 == pytest.approx([0.05, 0])


@pytest.mark.parametrize(
    ("events", "code", "words"),
    [
        (
            [event("SIMPLE", [2]), event("ALERT_FIRE", ["run"])],
            "openadr_payload_ignored",
            "SIMPLE, ALERT_FIRE",
        ),
        ([event(PRICE, [1], units="THERMS")], "openadr_unit_ignored", "THERMS"),
        ([event(IMPORT, [1], payloadDescriptors=None)], "openadr_unit_assumed", "KW"),
        ([event(IMPORT, [16], units="AMPS")], "openadr_limit_in_amps", "max_current_a"),
        ([event(IMPORT, [16], units="KVA")], "openadr_limit_in_kva", "power factor"),
        ([event(IMPORT, [1], 9)], "openadr_outside_horizon", EVENT),
        ([event(IMPORT, [1], NOW, "PT0S")], "openadr_outside_horizon", EVENT),
        ([event(IMPORT, [])], "openadr_event_empty", EVENT),
        ([event(PRICE, [0.1]), event(PRICE, [0.2])], "openadr_conflict", "later"),
        (
            [event(IMPORT, [interval(IMPORT, 1, randomizeStart="PT5M")])],
            "openadr_start_not_randomized",
            EVENT,
        ),
        ([event(IMPORT, [1], targets=[{"type": "RESOURCE_NAME"}])], "openadr_targets_ignored", "whole site"),
    ],
)
def test_nothing_is_dropped_in_silence(events, code, words):
    (warning,) = read_request(request_with(*events))[1]
    assert warning.code == code
    assert words in warning.message


IN_DOLLARS = [{"payloadType": PRICE, "units": "KWH", "currency": "USD"}]


@pytest.mark.parametrize(
    ("given", "path", "code"),
    [
        (event(IMPORT, [1], units="PERCENT"), ".payloadDescriptors[0].units", "unsupported"),
        (event(PRICE, [1], payloadDescriptors=IN_DOLLARS), ".payloadDescriptors[0].currency", "unsupported"),
        (event(IMPORT, ["40"]), ".intervals[0].payloads[0].values", "wrong_type"),
        (event(IMPORT, [-1]), ".intervals[0].payloads[0].values", "out_of_range"),
        (
            event(IMPORT, [interval(IMPORT, 1, 2)], 0, "P9999Y"),
            ".intervals[0].payloads[0].values",
            "out_of_range",
        ),
        (event(IMPORT, [1], 0, "1h"), ".intervalPeriod.duration", "invalid_time"),
        (event(IMPORT, [1], "tomorrow"), ".intervalPeriod.start", "invalid_time"),
        (event(IMPORT, [1], intervalPeriod=None), ".intervals[0].intervalPeriod.start", "missing_field"),
        (event(IMPORT, [1, 2], 0, None), ".intervals[0].intervalPeriod.duration", "missing_field"),
        (event(IMPORT, [{"id": 1}]), ".intervals[0].payloads", "missing_field"),
        (event(IMPORT, [1], 0, "PT0.001S", duration="P9999Y"), "", "limit_exceeded"),
    ],
)
def test_a_faulty_event_is_refused(given, path, code):
    with pytest.raises(InvalidRequest) as refusal:
        read_request(request_with(given))
    assert [(each.path, each.code) for each in refusal.value.errors] == [(EVENT + path, code)]


def test_prices_with_a_gap_need_a_tariff():
    with pytest.raises(InvalidRequest, match=r"no price from 2026-01-05T02:00"):
        prices(event(PRICE, [0.1, 0.2]), tariff=None)


def test_too_many_values_are_refused():
    half = event(PRICE, [interval(PRICE, *[0.1] * (limits.MAX_EVENT_VALUES // 2 + 1))])
    with pytest.raises(InvalidRequest, match="values of events"):
        prices(half, half)
