"""Readings and descriptions of sites, with times in minutes from a Monday's midnight."""

import json
from datetime import datetime, timedelta

from peakless.site import logic
from peakless.site.live import LiveSite

MONDAY = datetime.fromisoformat("2026-01-05T00:00+01:00")
DAY = 1440
# No test then depends on the machine's speed.
SOLVER = {"time_limit_seconds": 60, "max_iterations": 5}


def at(minute):
    return (MONDAY + timedelta(minutes=minute)).isoformat()


def site_of(**description):
    return LiveSite({"solver": SOLVER} | description)


def reading(minute, grid_kw=0, **rest):
    return {"at": at(minute), "grid_kw": grid_kw, **rest}


def car(name="van", kwh=20, deadline=600, **rest):
    return {"id": name, "asked_kwh": kwh, "deadline": at(deadline), "max_power_kw": 11, **rest}


def battery(**rest):
    powers = {"max_charge_kw": 10, "max_discharge_kw": 10}
    return {"id": "battery", "capacity_kwh": 20, "initial_kwh": 10, **powers, **rest}


def tariff(*hourly_prices, **rest):
    return {"price_per_kwh": list(hourly_prices), "start": at(0), "step_minutes": 60, **rest}


def powers(reply):
    return {setpoint.id: setpoint.power_kw for setpoint in reply.setpoints}


def codes(reply):
    return [warning.code for warning in reply.warnings]


def request_of(site):
    """What the site would ask for now."""
    return json.loads(logic.plan_request(site._site.parts, site._site.journal).request)


def meter(site, first, loads, step=15):
    """Reads each load as the mean of the step that begins at `first`, and so on. No plan is made."""
    for number, kw in enumerate(loads, 1):
        site.read(reading(first + number * step, kw), plan=False)
