"""Builds small requests whose slots are one hour long, so that a kWh is a kW for a slot."""

from datetime import UTC, datetime, timedelta

from peakless.intake import read_request

START = datetime(2026, 1, 5, tzinfo=UTC)
SLOT_MINUTES = 60


def at(slot):
    """The time at which a slot begins. Fractions and negative slots work too."""
    return (START + timedelta(minutes=slot * SLOT_MINUTES)).isoformat()


def block(kw, slots, window=None, **fields):
    """A job of `kw` for `slots`; `window` is (first slot, end slot). Other fields are passed on."""
    return {"power_kw": kw, "duration_minutes": slots * SLOT_MINUTES, **_window(window), **fields}


def interruptible(kw, slots, window=None, min_run=1, **fields):
    return block(kw, slots, window, interruptible=True, min_run_minutes=min_run * SLOT_MINUTES, **fields)


def profile(kws, window=None, **fields):
    return {"profile_kw": list(kws), **_window(window), **fields}


def modes(choices, window=None, **fields):
    """`choices` are (kW, slots)."""
    return {"modes": [block(kw, slots) for kw, slots in choices], **_window(window), **fields}


def energy(kwh, max_kw, window=None, **fields):
    return {"energy_kwh": kwh, "max_power_kw": max_kw, **_window(window), **fields}


def request_of(jobs, slots, objective="peak", site=None, tariff=None, skip_unschedulable=False, **solver):
    """Jobs without an id are named j0, j1, ... by their position."""
    request = {
        "horizon": {"start": at(0), "end": at(slots), "slot_minutes": SLOT_MINUTES},
        "objective": objective,
        "jobs": [{"id": f"j{number}", **job} for number, job in enumerate(jobs)],
    }
    optional = {"site": site, "tariff": tariff, "skip_unschedulable": skip_unschedulable, "solver": solver}
    return request | {name: value for name, value in optional.items() if value}


def problem_of(jobs, slots, objective="peak", site=None, tariff=None, skip_unschedulable=False, **solver):
    return read_request(request_of(jobs, slots, objective, site, tariff, skip_unschedulable, **solver))[0]


def _window(window):
    return {} if window is None else {"earliest_start": at(window[0]), "deadline": at(window[1])}
