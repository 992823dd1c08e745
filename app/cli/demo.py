"""What `peakless serve --demo` shows: an example's plan, and a site that has run for a week."""

import hashlib
import json
import time
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from importlib.resources import files
from typing import Any

import httpx

from peakless.site.example import Office

SITE_ID = "demo-office"
SITE = f"/v1/sites/{SITE_ID}"
SITE_NAME = "Demo office (simulated)"
DAYS_BEHIND = 7
DAYS_AHEAD = 31  # for which it goes on by the clock
WAIT_SECONDS = 10


def plan_example(client: httpx.Client, shown_url: str) -> str:
    """Returns what to print. Raises `httpx.HTTPError`."""
    example = (files("peakless.app") / "examples" / "depot.json").read_bytes()
    # Every start finds the plan of the first, for as long as that is kept.
    headers = {"Idempotency-Key": f"demo-{hashlib.sha256(example).hexdigest()}"}
    plan = client.post("/v1/plans?wait=60", content=example, headers=headers).raise_for_status().json()
    if plan["status"] != "succeeded":
        return f"The demo's plan is {plan['status']}: {shown_url}/v1/plans/{plan['id']}"
    summary = plan["summary"]
    loads = len(json.loads(example)["jobs"])
    return (
        f"\nDemo: a depot with {loads} loads, planned in {summary['solve_seconds']:.2f} s\n"
        f"  peak before  {summary['baseline_peak_kw']:.1f} kW\n"
        f"  peak after   {summary['peak_kw']:.1f} kW\n"
        f"  proven gap   {summary['gap'] or 0:.2%}\n"
        f"  the plan     {shown_url}/v1/plans/{plan['id']}\n"
        f"  a live site  {shown_url}/#site={SITE_ID}\n"
        f"  try your own {shown_url}/\n"
    )


def run_site(client: httpx.Client) -> None:
    """Runs a made-up office through the past week, and then by the clock. Raises `httpx.HTTPError`."""
    earlier = client.get(SITE)
    if earlier.status_code != HTTPStatus.NOT_FOUND:
        if earlier.raise_for_status().json()["name"] != SITE_NAME:
            return  # the site is a user's own
        client.delete(SITE)
    this_hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    office = Office(this_hour - timedelta(days=DAYS_BEHIND), days=DAYS_BEHIND + DAYS_AHEAD)
    client.put(SITE, json=office.description() | {"name": SITE_NAME}).raise_for_status()
    while not office.is_over:
        time.sleep(max(office.now.timestamp() - time.time(), 0))
        # Catching up, it waits for a plan only once an hour, and so leaves the workers to the user sooner.
        waits = office.now.minute == 0 or office.now >= this_hour
        query = {"wait": WAIT_SECONDS if waits else 0}
        reply = client.post(f"{SITE}/readings", json=office.reading(), params=query)
        if reply.status_code == HTTPStatus.NOT_FOUND:
            return  # the user has deleted it
        setpoints: list[dict[str, Any]] = reply.raise_for_status().json()["setpoints"]
        office.follow({setpoint["id"]: setpoint["power_kw"] for setpoint in setpoints})
