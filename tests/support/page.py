"""What the tests do to the page in a browser."""

import json
from functools import partial

from playwright.sync_api import expect

from tests.support.service import eventually, post

HOSTILE = '<img src=x onerror="document.title=1"><b>kiln'


def upload(name, content):
    """A file for an input. Anything but text is written as JSON."""
    text = content if isinstance(content, str) else json.dumps(content)
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


SHEET = upload("a.csv", "id,power_kw,duration_minutes,start,end\nkiln,5,60,2026-04-03 18:00,2026-04-03 22:00")


def drop(page, files):
    """Drops files, given as their texts by name, all at once."""
    script = """files => {
        const transfer = new DataTransfer();
        for (const [name, text] of Object.entries(files)) transfer.items.add(new File([text], name));
        return transfer;
    }"""
    page.dispatch_event("#drop", "drop", {"dataTransfer": page.evaluate_handle(script, files)})
    expect(page.locator("#files")).to_contain_text(list(files)[-1])


def plan_and_read_request(page, service):
    """Presses Plan, waits for the answer, and gives the request that the service got."""
    with page.expect_response("**/v1/plans") as reply:
        page.click("#plan")
    plan_id = reply.value.headers["location"].rpartition("/")[2]
    page.wait_for_url(f"**#plan={plan_id}")
    expect(page.locator("#downloads")).to_be_visible()
    return service.client.get(f"/v1/plans/{plan_id}/request").json()


def legend(page, chart):
    return page.locator(f"#{chart} .u-label:visible")


def plotted(page, chart, group="horizon"):
    """The values of a chart over the horizon, by their label."""
    script = """([id, group]) => {
        const chart = uPlot.sync(group).plots.find(plot => plot.root.parentNode.id === id);
        return Object.fromEntries(chart.series.map((series, index) => [series.label, chart.data[index]]));
    }"""
    return page.evaluate(script, [chart, group])


def open_plan(page, service, request):
    plan = post(service.client, request)
    page.goto(f"{service.url}/#plan={plan['id']}")
    return plan


def pixels(page, canvas, test):
    """Where across the canvas, from 0 to 1, are the first and the last pixel of the middle row that pass."""
    script = f"""canvas => {{
        const row = canvas.getContext("2d").getImageData(0, canvas.height >> 1, canvas.width, 1).data;
        const found = [...Array(canvas.width).keys()].filter(x => {{
            const [r, g, b, a] = row.slice(4 * x);
            return a > 0 && {test};
        }});
        return [found[0] / canvas.width, found.at(-1) / canvas.width];
    }}"""
    return page.locator(canvas).evaluate(script)


def open_with_held_calls(page, url, *addresses):
    """Keeps the first call to each address waiting. Each function returned lets the page take in a reply."""
    held = {}

    def keep_first(address):
        page.route(
            address, lambda call: call.continue_() if address in held else held.update({address: call})
        )

    for address in addresses:
        keep_first(address)
    page.goto(url)
    # Until then, a call that the test causes later could overtake one of these and be held in its place.
    # Playwright runs our handlers only during a call to it.
    eventually(lambda: page.evaluate("true") and len(held) == len(addresses))
    return [partial(release, page, held[address]) for address in addresses]


def release(page, call):
    with page.expect_request_finished(lambda finished: finished == call.request):
        call.fulfill(response=call.fetch())
    # The page gives no sign of ignoring a reply, so it gets the time that acting on one would take.
    page.wait_for_timeout(300)
