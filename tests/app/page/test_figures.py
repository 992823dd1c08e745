"""The page's figures agree with each other, and none can be misread."""

import re

from playwright.sync_api import expect

from tests.support.networks import street
from tests.support.page import legend, open_plan, plotted
from tests.support.requests import at, block, energy, request_of
from tests.support.service import slow_request

QUICK = {"target_gap": 0, "time_limit_seconds": 60, "max_iterations": 50}


def test_an_earlier_peak_is_not_shown_as_the_plans(page, service):
    open_plan(page, service, request_of([block(10, 1)], 2, site={"peak_so_far_kw": 140}, **QUICK))
    expect(page.locator("#figures")).to_contain_text(re.compile(r"^Peak10\skWPeak that counts140\skW"))
    expect(page.locator("#recent [aria-current] span")).to_have_text(re.compile(r"^Peak 10\skW$"))
    expect(legend(page, "demand-chart").filter(has_text="Peak so far")).to_be_visible()


def test_a_job_that_is_left_out_is_short_and_is_no_saving(page, service):
    jobs = [block(2, 1, id="pump", feeders=["shed"]), block(9, 1, id="saw", feeders=["shed"])]
    site = {"feeders": [{"id": "shed", "capacity_kw": 3}]}
    open_plan(page, service, request_of(jobs, 2, site=site, skip_unschedulable=True, **QUICK))
    page.locator("#feeder-list button").click()
    expect(page.locator("#demand-title")).to_contain_text("shed")
    assert max(plotted(page, "demand-chart")["Unplanned"]) == 2
    page.fill("#find", "short")
    expect(page.locator("#job-detail")).to_have_text(re.compile("^saw: "))


def test_a_cost_comes_in_parts_with_its_prices_and_offers(page, service):
    tariff = {"price_per_kwh": [0.1, 0.3], "demand_charge_per_kw": 0.05}
    site = {"generation": {"kw": [2, 0]}}
    request = request_of([energy(10, 10)], 2, "cost", site, tariff, **QUICK)
    plan = open_plan(page, service, request | {"flexibility": [{"start": at(0), "end": at(1)}]})
    expect(page.locator("#cost-parts div")).to_have_text(["Energy, less export0.80", "Demand charges0.40"])
    expect(page.locator("#cost-hint")).to_be_visible()
    expect(page.locator("#offers-hint")).to_contain_text(re.compile(r"up to 10\skW less"))
    expect(page.locator("#offers-chart canvas")).to_have_attribute(
        "aria-label", re.compile(r"10\skW less: 2")
    )
    rows = service.client.get(f"/v1/plans/{plan['id']}/profile.csv").text.split()
    assert [row.rpartition(",")[2] for row in rows] == ["price_per_kwh", "0.1", "0.3"]


def test_a_network_shows_its_voltages(page, service):
    request = request_of([block(5, 1, feeders=["home-2"])], 2, site=street(2, 0.1), **QUICK)
    plan = open_plan(page, service, request)
    expect(legend(page, "voltage-chart").filter(has_text="Least allowed")).to_be_visible()
    profile = service.client.get(f"/v1/plans/{plan['id']}/profile").json()
    assert plotted(page, "voltage-chart")["Lowest voltage"][:2] == profile["lowest_voltage_pu"]


def test_a_pinned_job_and_a_varying_temperature_have_their_own_limits(page, service):
    room = {"id": "room", "max_power_kw": 5, "kwh_per_degree": 1, "loss_kw_per_degree": 0.1, "initial_c": 18}
    room |= {"ambient_c": [10], "min_c": [17, 19, 20, 17]}
    request = request_of([block(5, 1, id="bus", fixed_start=at(2))], 4, **QUICK) | {"heating": [room]}
    open_plan(page, service, request)
    page.fill("#find", "bus")
    expect(page.locator("#job-detail")).to_have_text(re.compile(r"runs (.*), at up to 5\skW; window \1$"))
    expect(legend(page, "heating-level").filter(has_text="Lowest")).to_be_visible()
    assert plotted(page, "heating-level")["Lowest"] == [None, 17, 19, 20, 17]


def test_each_feeder_at_fault_can_be_seen_and_is_told_in_plain_words(page, service):
    feeders = [{"id": name, "capacity_kw": 4} for name in ("north", "south")]
    jobs = [block(3, 1, (0, 1), feeders=[feeder["id"]]) for feeder in feeders * 2]
    open_plan(page, service, request_of(jobs, 2, site={"feeders": feeders}))
    for name in ("south", "north"):
        page.locator("#feeder-list button", has_text=name).click()
        expect(page.locator("#demand-title")).to_have_text(f"Demand on feeder {name}")
    expect(page.locator("#headline")).not_to_have_text(re.compile(r"_kw|\d{4}-\d\d"))
    messages = {
        "Raise capacity_kw of 'best_effort' from 2027-03-02T17:00:00+01:00. site.max_current_a holds.": (
            "Raise the limit of 'best_effort' from 2 Mar 17:00. The fuse holds."
        ),
        "From 2026-10-25 02:30+02:00 to 05:00 on 2026-10-26.": "From 25 Oct 02:30+02:00 to 05:00 on 26 Oct.",
        "It works with capacity_kw 96.1. Its max_starts is 0.": (
            "It works with the limit at 96.1\u00a0kW. Its limit on starts is 0."
        ),
        "site.base_load.kw and jobs[1].max_starts of bus-2026-01-05": (
            "site.base_load.kw and jobs[1].max_starts of bus-2026-01-05"
        ),
    }
    script = "async texts => texts.map((await import('./page/words.js')).readable)"
    assert page.evaluate(script, list(messages)) == list(messages.values())


def test_the_second_half_of_a_slot_reads_out_that_slot(page, service):
    open_plan(page, service, request_of([], 2, site={"base_load": {"kw": [3, 7]}}, **QUICK))
    area = page.locator("#demand-chart .u-over")
    area.hover(position={"x": 0.45 * area.bounding_box()["width"], "y": 20})
    expect(page.locator("#demand-chart .u-series", has_text="Planned").first).to_contain_text("3")


def test_on_a_phone_the_runs_are_on_the_screen_and_the_notes_are_short(page, service):
    page.set_viewport_size({"width": 375, "height": 700})
    jobs = [block(9, 1, id=f"a-long-name-{'x' * 80}-{number}") for number in range(40)]
    request = request_of([*jobs, block(1, 1, id="pump")], 2, site={"capacity_kw": 4}, **QUICK)
    open_plan(page, service, request | {"best_effort": True})
    page.fill("#find", "pump")
    runs = page.locator("#job-table tbody td").last.bounding_box()
    assert runs["x"] + runs["width"] <= 375
    assert page.locator("#notes").bounding_box()["height"] < 200


def test_a_shortage_shows_while_the_search_runs(page, service):
    request = slow_request() | {"best_effort": True}
    request["site"] = {"capacity_kw": 25}
    open_plan(page, service, request)
    expect(page.locator("#figures")).to_contain_text("Short so far")
    page.click("#stop")
    expect(page.locator("#status")).to_have_text("Planned in part")


def test_a_read_outlasts_one_server_error_and_a_double_click_makes_one_plan(page, service):
    posted = []
    page.on("request", lambda call: call.method == "POST" and posted.append(call.url.rpartition("/")[2]))
    page.route("**/request", lambda call: call.fulfill(status=500), times=1)
    page.goto(service.url)
    page.fill("[name=time_limit]", "0.1")
    page.click("#plan")
    expect(page.locator("#downloads")).to_be_visible()
    page.locator("#plan").dispatch_event("click", {"detail": 2})
    page.wait_for_timeout(300)  # the page gives no sign of ignoring a click
    assert posted == ["sheets", "plans"]
