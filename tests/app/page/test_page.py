"""The page as a whole, in real Chromium."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.page import HOSTILE, legend, open_plan, open_with_held_calls, pixels
from tests.support.requests import block, request_of
from tests.support.service import quick_request, slow_request


def test_an_example_is_planned_by_keyboard_alone(page, service):
    page.goto(service.url)
    for _ in range(4):
        page.keyboard.press("Tab")
    expect(page.get_by_role("radio", name="Depot")).to_be_focused()
    for _ in range(5):
        page.keyboard.press("Tab")
    page.keyboard.type("30\n")  # the depot is within the target gap long before that
    expect(page.locator("#headline")).to_have_text(
        re.compile(r"The peak falls from [\d.]+\skW to [\d.]+\skW, \d+%")
    )
    expect(page.locator("#headline")).to_be_focused()
    expect(legend(page, "demand-chart")).to_have_text(
        ["Base load", "Planned", "Unplanned", "Limit", "Lowest possible peak"]
    )
    for key in ("Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#job-detail")).to_contain_text(": runs 10 Feb 16:")
    page.locator("#job-table th button").last.focus()
    while not page.evaluate("document.activeElement.closest('#feeders') !== null"):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#demand-title")).to_contain_text("Demand on feeder")

    page.reload()
    expect(page.locator("#recent [aria-current]")).to_have_attribute("href", "#" + page.url.split("#")[1])
    page.set_viewport_size({"width": 340, "height": 700})
    with page.expect_download() as download:
        page.get_by_role("button", name="Schedule (CSV)").click()
    assert Path(download.value.path()).read_text("utf-8").startswith("\ufeffjob_id,activity")
    assert re.fullmatch(r"Depot-[0-9a-f]{8}-schedule.csv", download.value.suggested_filename)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


@pytest.mark.parametrize(
    ("example", "charts"),
    [
        ("Street", ["demand-chart", "price-chart"]),
        ("Village", ["demand-chart", "price-chart", "phase-chart", "voltage-chart", "loading-chart"]),
        ("Factory", ["demand-chart"]),
        ("Garage", ["demand-chart", "price-chart", "phase-chart"]),
        (
            "Home",
            [
                "demand-chart",
                "price-chart",
                "generation-chart",
                "storage-level",
                "storage-power",
                "heating-level",
                "heating-power",
            ],
        ),
    ],
)
def test_each_other_example_is_planned_and_answered_on_a_phones_first_screen(page, service, example, charts):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(service.url)
    page.get_by_text(example, exact=True).first.click()
    page.get_by_label("Search time").fill("120")
    page.click("#plan")
    expect(page.locator("#figures dd").first).to_be_visible()
    page.evaluate("document.getElementById('stop').click()")  # the first schedule will do
    expect(page.locator("#downloads")).to_be_visible()
    expect(page.locator("#status")).to_contain_text("Planned")
    expect(page.locator("#plan-name")).to_have_text(example)
    expect(page.locator("#headline")).to_be_in_viewport(ratio=1)
    drawn = page.locator(".uplot:visible").evaluate_all("charts => charts.map(chart => chart.parentNode.id)")
    assert drawn == charts
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_value_and_bound_close_in_until_stop(page, service):
    plan = open_plan(page, service, slow_request(600))
    expect(page.locator("#progress-chart canvas")).to_be_visible()
    expect(page.locator("#figures")).to_contain_text(re.compile(r"No schedule beats[\d,.]+\skW"))
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#status")).to_have_text("Planned")
    assert service.client.get(f"/v1/plans/{plan['id']}").json()["status"] == "succeeded"


def test_the_diagnosis_is_marked_on_the_chart(page, service):
    request = request_of([block(5, 2, id=HOSTILE), block(5, 2, id="pump")], 4, site={"capacity_kw": 6})
    for job in request["jobs"]:
        job["earliest_start"] = "2026-10-25T03:00"
    request["horizon"] = {
        "start": "2026-10-25T02:00+02:00",
        "end": "2026-10-25T05:00",
        "timezone": "Europe/Oslo",
    }
    open_plan(page, service, request)
    expect(page.locator("#status")).to_have_text("Infeasible")
    expect(page.locator("#headline")).to_contain_text("pump")
    expect(page.locator("#demand-chart canvas")).to_have_attribute(
        "aria-label", re.compile(r"4\skW short from 25 Oct 03:00 to 05:00")
    )
    page.evaluate("new Promise(requestAnimationFrame)")
    # The clocks go back, so 03:00 is the middle of this horizon.
    left, right = pixels(page, "#demand-chart canvas", "r > 150 && g < 90")
    assert (left, right) == (pytest.approx(0.52, abs=0.03), pytest.approx(0.98, abs=0.02))
    assert page.locator("main img").count() == 0


def test_the_timeline_of_10000_jobs_can_be_searched_and_walked(page, service):
    jobs = [block(1 + number % 7, 1 + number % 3, id=f"load-{number}") for number in range(10_000)]
    open_plan(page, service, request_of(jobs, 24, target_gap=0.2, time_limit_seconds=60))
    expect(page.locator("#job-detail")).to_contain_text("10,000 jobs")
    assert page.evaluate("document.querySelectorAll('*').length") < 800
    assert pixels(page, "#timeline canvas", "g > r + 50")[0] > 0
    page.get_by_label("Fit all").uncheck()
    page.locator("#timeline").press("End")
    assert page.locator("#timeline").evaluate("box => box.scrollTop") > 100_000
    page.fill("#find", "load-9876")
    expect(page.locator("#job-detail")).to_contain_text("load-9876: runs")


def test_an_unknown_plan_is_explained(page, service):
    page.goto(f"{service.url}/#plan=gone")
    expect(page.locator("#problem")).to_contain_text(service.client.get("/v1/plans/gone").json()["detail"])


def test_the_api_reference_works_offline(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Turn sheets into a request").click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()


def test_the_policy_allows_only_our_own_scripts(service):
    policy = service.client.get("/").headers["content-security-policy"]
    assert "script-src 'self';" in policy and "unsafe" not in policy
    assert service.client.get("/page/..%2f__init__.py").status_code == 404


def test_the_sheet_that_the_page_offers_can_be_read(service):
    files = {"jobs": ("jobs.csv", service.client.get("/page/jobs.csv").content)}
    reply = service.client.post("/v1/sheets", files=files, data={"timezone": "UTC"})
    assert len(reply.json()["request"]["jobs"]) == 8


def test_calls_about_a_plan_that_was_left_are_called_off_and_change_nothing(page, service):
    called_off = set()
    page.on("requestfailed", lambda call: called_off.add(call.url.removeprefix(service.url)))
    addresses = {"/v1/plans/gone", "/v1/plans?limit=8"}
    open_with_held_calls(page, f"{service.url}/#plan=gone", *(f"**{address}" for address in addresses))
    open_plan(page, service, quick_request())
    expect(page.locator("#status")).to_have_text("Planned")
    expect(page.locator("#recent [aria-current]")).to_have_attribute("data-status", "succeeded")
    assert called_off >= addresses
    assert page.locator("#problem").is_hidden() and page.locator("#away").is_hidden()


def test_a_failed_fetch_is_tried_again_and_its_message_goes(page, service):
    page.route("**/schedule", lambda call: call.abort())
    open_plan(page, service, quick_request())
    expect(page.locator("#away")).to_be_visible()
    page.unroute("**/schedule")
    expect(page.locator("#status")).to_have_text("Planned")
    expect(page.locator("#away")).to_be_hidden()

    page.route("**/v1/sheets", lambda call: call.abort())
    page.click("#plan")
    expect(page.locator("#problem")).to_contain_text("is back")
