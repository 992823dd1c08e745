"""What the page says of sites."""

import re
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from peakless.site.example import Office
from tests.support.page import HOSTILE, legend, plotted
from tests.support.site_calls import YARD, put, reading, send, van

PHONE = {"width": 375, "height": 700}


@pytest.fixture
def site(service):
    site_id = uuid4().hex
    yield site_id
    service.client.delete(f"/v1/sites/{site_id}")


def test_a_site_shows_its_load_its_week_and_why_a_car_waits(page, service, site):
    put(service.client, site, YARD | {"name": HOSTILE})
    page.goto(service.url)
    expect(page.locator("#site-list a", has_text=HOSTILE)).to_contain_text("No reading yet")
    page.locator("#site-list a", has_text=HOSTILE).click()
    expect(page.locator("#site-headline")).to_have_text("It waits for its first reading.")

    for minute, base_kw in (0, 10), (15, 12), (30, 34), (45, 31):
        cars = [van(HOSTILE)] if minute >= 30 else []
        last = send(service.client, site, reading(minute, *cars, base_kw=base_kw), wait=30)
    page.set_viewport_size(PHONE)
    page.reload()
    expect(page.locator("#site-headline")).to_have_text(re.compile(r"draws 31\skW, which is 1\skW over its"))
    expect(page.locator("#site-figures")).to_contain_text(re.compile(r"Limit30\skWPeak so far34\skW"))
    assert plotted(page, "week-chart", "week")["Measured"][:3] == [12, 34, 31]
    profile = service.client.get(f"/v1/plans/{last['plan_id']}/profile").json()
    assert plotted(page, "ahead-chart", "ahead")["Planned"][:-1] == profile["total_kw"]
    expect(page.locator("#site-status")).to_have_text("Silent")
    stay = page.locator("#stay-table tbody tr")
    expect(stay).to_contain_text(HOSTILE)
    expect(stay).to_contain_text("15 min for room under the limit")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_demo_site_shows_its_forecast_with_a_range_and_no_warning_in_the_dark(page, service, site):
    office = Office(datetime.now(UTC), days=1)
    put(service.client, site, office.description())
    last = send(service.client, site, office.reading(), wait=60)
    page.emulate_media(color_scheme="dark")
    page.goto(f"{service.url}/#site={site}")
    expect(legend(page, "ahead-chart").filter(has_text="High")).to_be_visible()
    expect(page.locator("#site-list [aria-current]")).to_contain_text("Follows a plan")
    expect(page.locator("#site-notes")).to_be_hidden()
    profile = service.client.get(f"/v1/plans/{last['plan_id']}/profile").json()
    drawn = plotted(page, "ahead-chart", "ahead")
    assert (drawn["Low"][:-1], drawn["High"][:-1]) == (profile["base_low_kw"], profile["base_high_kw"])
    colours = page.evaluate("['backgroundColor', 'color'].map(name => getComputedStyle(document.body)[name])")
    paper, ink = (int(re.findall(r"\d+", colour)[1]) for colour in colours)
    assert paper < 64 and ink > 192


def test_a_site_that_is_not_there_is_said_so(page, service):
    page.goto(f"{service.url}/#site=nowhere")
    expect(page.locator("#problem")).to_contain_text("site")
    expect(page.locator("#site-view")).to_be_hidden()
