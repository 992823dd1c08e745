"""Proofs and rejections that name stores, heaters, phases and linear limits."""

from dataclasses import replace

import numpy as np
import pytest

from peakless.check import IllegalSchedule, check
from peakless.diagnosis import explain, obvious_conflict, rejections
from peakless.intake import read_request
from peakless.rounding import with_slots
from peakless.runtime.run import Run
from peakless.solvers import linear
from tests.support.placements import Clock, placements
from tests.support.random_sites import random_site, tiny_site
from tests.support.requests import at, block, energy, request_of
from tests.support.site_enumeration import best_ranking, combinations

BATTERY = {
    "id": "battery",
    "capacity_kwh": 50,
    "initial_kwh": 20,
    "max_charge_kw": 10,
    "max_discharge_kw": 10,
}
PUMP = {"id": "pump", "kwh_per_degree": 1, "loss_kw_per_degree": 0.5, "initial_c": 20, "ambient_c": [0]}


def conflict(jobs=(), site=None, **devices):
    return obvious_conflict(read_request(request_of(jobs, 8, site=site) | devices)[0])


def test_every_proof_is_true():
    codes = set()
    for seed in range(200):
        request = random_site(seed, without={"best_effort"}, max_jobs=2, max_slots=3)
        if (found := explain(Run(read_request(request)[0]))) and combinations(request) <= 5000:
            assert best_ranking(request) is None, found
            codes.add(found.code)
    assert {"temperature_unreachable", "no_start_left", "job_fits_nowhere", "base_load_over_limit"} <= codes


def test_a_battery_behind_a_weak_feeder():
    battery = BATTERY | {"feeder": "north", "targets": [{"at": at(7), "kwh": 40}]}
    found = conflict(site={"feeders": [{"id": "north", "capacity_kw": 2}]}, storage=[battery])
    assert found.message.startswith(
        "Store 'battery' cannot reach 40 kWh by 2026-01-05 07:00: "
        "it lacks 6 kWh behind the limit of feeder 'north'"
    )
    assert (found.code, found.storage, found.feeder, found.limit) == (
        "level_unreachable",
        ["battery"],
        "north",
        "capacity_kw",
    )


def test_a_battery_that_is_too_slow_blames_no_limit():
    found = conflict(site={"capacity_kw": 5}, storage=[BATTERY | {"targets": [{"at": at(2), "kwh": 45}]}])
    assert "it lacks 5 kWh even at its full 10 kW" in found.message
    assert found.limit is None


def test_a_battery_may_carry_the_base_load_over_a_limit():
    site = {"capacity_kw": 5, "base_load": {"kw": [12, *[0] * 7]}}
    assert conflict(site=site, storage=[BATTERY]) is None
    found = conflict(site=site, storage=[BATTERY | {"max_discharge_kw": 4}])
    assert (found.code, found.missing_kw) == ("base_load_over_limit", 3)


def test_a_heater_that_is_too_weak():
    found = conflict(heating=[PUMP | {"max_power_kw": 5, "min_c": [19]}])
    assert (found.code, found.heating) == ("temperature_unreachable", ["pump"])
    assert "2.935 degrees too cold" in found.message


def test_a_job_that_is_too_large_for_its_phase():
    found = conflict([block(4, 1, phases=[2])], {"max_current_a": 16})
    assert (found.code, found.jobs, found.limit, found.phase) == (
        "job_fits_nowhere",
        ["j0"],
        "max_current_a",
        2,
    )


def test_base_load_outside_a_linear_limit():
    limits = [{"id": "volts", "terms": [{"factor": 0.5}], "max": 2}]
    found = conflict([block(1, 1)], {"base_load": {"kw": [1, 5, *[0] * 6]}, "linear_limits": limits})
    assert (found.code, found.linear_limit, found.start.isoformat()) == (
        "base_load_over_limit",
        "volts",
        at(1),
    )
    assert "by 0.5." in found.message


def solved(request):
    run = Run(read_request(request)[0], seconds=600)
    linear.solve(run)
    return run


@pytest.mark.parametrize(
    ("job", "code", "words"),
    [
        (energy(5, 3, (-3, -1)), "window_too_short", "no whole slot"),
        (energy(5, 3, max_starts=0), "no_start_left", "max_starts"),
        (energy(5, 7, min_power_kw=4, phases=[1]), "job_fits_nowhere", "at least 4 kW for 1 h"),
        (
            energy(1, 3, min_power_kw=1, phases=[1], priority=0.1),
            "no_capacity",
            "the fuse on phase 1 of the site",
        ),
    ],
)
def test_why_best_effort_gives_a_job_nothing(job, code, words):
    request = request_of([block(3, 2, phases=[1]), job], 2, site={"max_current_a": 16}) | {
        "best_effort": True
    }
    run = solved(request)
    found = rejections(run.problem, run.best.schedule)
    assert list(found) == [1] and found[1][0] == code and words in found[1][1]


def test_no_rejected_job_could_be_added_if_a_reason_is_given():
    reasons = 0
    for seed in range(25):
        request = tiny_site(seed, most=3000, always={"best_effort", "fuses"}, without={"heating", "after"})
        run, clock = solved(request), Clock(request["horizon"])
        problem, schedule = run.problem, run.best.schedule
        for job, (code, _) in rejections(problem, schedule).items():
            reasons += code != "not_placed"
            for way in placements(clock, request["jobs"][job], in_part=True) if code != "not_placed" else ():
                slot, power = np.array(
                    [each for first, draw in way.runs for each in enumerate(draw, first)]
                ).T
                node = schedule.node.copy()
                node[job] = problem.network.ids.index(way.feeder)
                added = with_slots(replace(schedule, node=node), np.full(len(slot), job), slot, power)
                with pytest.raises(IllegalSchedule):
                    check(
                        problem, replace(added, tank_power=schedule.tank_power, curtailed=schedule.curtailed)
                    )
    assert reasons >= 5
