"""Live control, stores, heaters, bills, phases and chargers, from a request to the model. Slots are hours."""

import json
import math

import numpy as np
import pytest

from peakless.intake import body, read_request
from peakless.model.arrays import NONE, UNLIMITED
from peakless.model.features import Feature
from peakless.model.phases import WIRINGS
from peakless.schema import InvalidRequest
from tests.support.requests import at, block, energy, interruptible, request_of

STORE = {"id": "s", "capacity_kwh": 10, "initial_kwh": 4, "max_charge_kw": 5}
HEATER = {"id": "h", "max_power_kw": 3, "kwh_per_degree": 2, "loss_kw_per_degree": 0.5, "initial_c": 20}
HEATER |= {"ambient_c": [0]}
PLUG = {"charger_id": "box"}


@pytest.fixture(autouse=True, params=["whole", "in batches"])
def _both_ways_of_parsing(request, monkeypatch):
    if request.param == "in batches":
        monkeypatch.setattr(body, "BATCH_BYTES", 20)


def read(jobs=(), slots=4, **fields):
    return read_request(request_of(jobs, slots) | fields)


def span(start, end):
    return {"start": at(start), "end": at(end)}


def test_steps_begin_at_the_minimum_and_end_under_the_maximum():
    jobs = read([energy(9, 5, min_power_kw=1.5, power_step_kw=1), energy(9, 5, power_step_kw=2)])[0].jobs
    assert (jobs.min_power.tolist(), jobs.mode_power.items.tolist()) == ([1500, 2000], [4500, 4000])
    assert jobs.mode_slots.items.tolist() == [2, 3]


def test_a_run_under_way_lasts_for_the_rest_of_its_minimum():
    on = {"current_kw": 2, "min_run_minutes": 180}
    cars = [energy(9, 3, running_minutes=70, **on), energy(9, 3, **on), energy(9, 3, (1, 4), **on)]
    problem, [warning] = read([*cars, interruptible(2, 1, running_minutes=0, max_starts=0) | on])
    assert problem.jobs.running.tolist() == [True, True, False, True]
    assert problem.jobs.must_run.tolist() == [2, 0, 0, 1]
    assert problem.jobs.max_starts.tolist() == [UNLIMITED] * 3 + [0]
    assert warning.code == "running_before_window"


def test_the_followers_of_a_full_car_follow_what_it_follows():
    chain = [block(1, 1), energy(0, 3, after=["j0"]), energy(0, 3, after=["j1"]), block(1, 1, after=["j2"])]
    jobs = read(chain)[0].jobs
    assert [jobs.after[job].tolist() for job in range(4)] == [[], [], [], [0]]
    assert (jobs.pinned.tolist(), jobs.mode_slots.items.tolist()) == ([0, 1, 1, 0], [1, 0, 0, 1])


def test_fields_that_no_job_has_take_no_memory():
    assert read([block(1, 1)] * 3)[0].jobs.priority.strides == (0,)


def test_a_store_keeps_its_targets_and_by_default_its_initial_level():
    targets = [{"at": at(2.5), "kwh": 8}, {"at": at(9), "kwh": 9}]
    car = STORE | {"id": "car", "min_kwh": 6, "targets": targets, "connected": [span(0.5, 3.5)]}
    problem, warnings = read(storage=[STORE, car, STORE | {"id": "free", "final_value_per_kwh": 0.2}])
    tanks = problem.tanks
    assert tanks.series[tanks.low].tolist() == [[0, 0, 0, 4], [4, 8, 4, 4], [0] * 4]
    assert tanks.connected[1].tolist() == [False, True, True, False]
    assert {warning.code for warning in warnings} == {"initial_outside_range", "target_ignored"}


def test_levels_and_temperatures_follow_the_formulas():
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "loss_per_hour": 0.1}
    store = STORE | losses | {"usage": {"kw": [1, 0]}, "max_discharge_kw": 2}
    cooler = HEATER | {"cools": True, "cop": [3, 2], "usage_kw": [-1]}
    tanks = read(slots=2, storage=[store], heating=[cooler])[0].tanks
    keep, level = math.exp(-0.25), 4 * 0.9 + 2 * 0.9 - 1
    first = 20 * keep + (-3 * 2 + 1) * (1 - keep) / 0.5
    expected = [[level, level * 0.9 - 1 / 0.8], [first, first * keep + (-2 + 1) * (1 - keep) / 0.5]]
    assert tanks.levels(np.array([[2000, -1000], [2000, 1000]])) == pytest.approx(np.array(expected))


def test_like_stores_share_their_series_and_need_no_jobs():
    stores = [STORE | {"id": str(number)} for number in range(50)]
    problem, _ = read_request({"horizon": span(0, 4), "storage": stores})
    assert (len(problem.jobs), len(problem.tanks), len(problem.tanks.series)) == (0, 50, 4)


def test_generation_and_phase_loads_add_up_the_tree():
    roof = {"id": "roof", "generation": {"kw": [0, 6]}, "phase_loads": [{"phase": 2, "kw": [1, 2]}]}
    site = {"base_load": {"kw": [3, 3]}, "feeders": [roof], "max_current_a": 10, "voltage_v": 120}
    problem, _ = read([block(1, 1, phases=[1, 3], line_to_line=True)], 2, site=site)
    network = problem.network
    assert (network.base / 1000).tolist() == [[4, -1], [1, -4]]
    assert (network.base_by_phase(0) / 1000).tolist() == [[1, -1], [2, 1], [1, -1]]
    assert (set(network.fuse[0]), WIRINGS[problem.jobs.wiring[0]]) == ({1200}, ((3, 1), True))


def test_a_meter_counts_intervals_and_days_by_the_local_clock():
    horizon = {"start": "2026-01-05T22:30", "end": "2026-01-06T02:00", "timezone": "Asia/Kolkata"}
    periods = [{"start": "2026-01-05T22:00", "end": "2026-01-05T22:40"}]
    periods += [{"start": "2026-01-06T00:45", "end": "2026-01-06T01:00"}]
    charge = {"per_kw": 5, "interval_minutes": 60, "interval_kwh_so_far": 3, "periods": periods}
    tariff = {"price_per_kwh": [0] * 7, "demand_charges": [charge, {"per_kw": 0}]}
    [found] = read(horizon=horizon | {"slot_minutes": 30}, objective="cost", tariff=tariff)[0].meters.charges
    assert found.interval.tolist() == [0, NONE, NONE, 1, 1, NONE, NONE]
    assert (found.day.tolist(), found.before.tolist()) == ([0, 1], [3000, 0])


def test_under_best_effort_the_later_arrival_takes_the_connector():
    car = STORE | PLUG | {"connected": [span(-5, 4)]}
    jobs = [energy(9, 3, (2, 4), **PLUG), energy(9, 3, (1, 4), **PLUG), energy(9, 3, connector_id=2, **PLUG)]
    problem, [warning] = read(jobs, storage=[car], best_effort=True)
    assert problem.jobs.window_end.tolist() == [4, 2, 4]
    assert problem.tanks.connected.tolist() == [[True, False, False, False]]
    assert warning.code == "connector_overlap"


def test_past_jobs_may_share_ids_and_set_the_preference():
    past = [energy(9, 3, (-30, -20), id="j0"), block(2, 2, id="j0", fixed_start=at(-1))]
    problem, [warning] = read([block(1, 1)], past_jobs=[*past, energy(1, 1, (2, 3), id="early")])
    columns = [column.tolist() for column in vars(problem.past).values()]
    assert columns[:4] == [[-30, -1], [-20, 1], [9000, 4000], [3000, 2000]]
    assert (problem.prefer, warning.code) == ("early", "past_job_in_future")
    assert Feature.RESERVE in problem.features


def test_labels_and_notes_are_passed_on():
    notes = [{"code": "assumed", "message": "One."}, {"code": "assumed", "message": "Two."}]
    problem, warnings = read(name="Night", keep_hours=2, site={"id": "yard"}, notes=notes)
    assert (problem.labels.name, problem.labels.site_id, problem.labels.keep_hours) == ("Night", "yard", 2)
    assert [warning.model_dump() for warning in warnings] == notes


@pytest.mark.parametrize(
    ("job", "advice"),
    [
        (energy(10, 2, (0, 9)), f"ends at {at(5)} or later"),
        (block(1, 0.5, (0.5, 1.5)), "slot_minutes 30"),
        (block(1, 1.5, (3.25, 4.75)), f"slot_minutes 15 and a horizon that ends at {at(4.75)}"),
        (block(1, 3, (0, 2.5)), None),
    ],
)
def test_a_window_that_was_cut_too_short_names_the_cure(job, advice):
    problem, warnings = read([job])
    assert [warning.message for warning in warnings] == list(problem.window_advice.values())
    assert advice in warnings[0].message if advice else not warnings


def limit(**fields):
    return {"site": {"linear_limits": [{"id": "v", "terms": [{"factor": 1}], "max": 1} | fields]}}


def charge(**fields):
    return {"tariff": {"price_per_kwh": [1] * 4, "demand_charges": [{"per_kw": 1} | fields]}}


def job(**fields):
    return {"jobs": [energy(9, 3, id="j") | fields]}


def store(**fields):
    return {"storage": [STORE | fields]}


STATIONS = {"site": {"max_concurrent": 1}}
OFF_THE_CLOCK = {"horizon": span(0.1, 1.1)}


@pytest.mark.parametrize(
    ("change", "path", "code"),
    [
        (job(power_step_kw=4), "jobs[0].power_step_kw", "out_of_range"),
        (job(running_minutes=5), "jobs[0].current_kw", "missing_field"),
        (job(priority=0), "jobs[0].priority", "out_of_range"),
        (job(phases=[1, 1]), "jobs[0].phases", "out_of_range"),
        (job(phases=[4]), "jobs[0].phases[0]", "out_of_range"),
        (job(line_to_line=True), "jobs[0].phases", "out_of_range"),
        (job(connector_id=0, **PLUG), "jobs[0].connector_id", "out_of_range"),
        (
            job(connector_id=2, **PLUG) | {"site": {"chargers": [{"id": "box"}]}},
            "jobs[0].connector_id",
            "out_of_range",
        ),
        (job(**PLUG) | store(**PLUG), "jobs[0].connector_id", "connector_overlap"),
        ({"jobs": [block(1, 1, id="j", max_starts=0)]}, "jobs[0].max_starts", "not_applicable"),
        ({"past_jobs": [energy(1, 1, id="j")]}, "past_jobs[0].earliest_start", "missing_field"),
        (job(id="s") | store(), "storage[0].id", "duplicate_id"),
        (store(capacity=3), "storage[0].capacity", "unknown_field"),
        (
            {"storage": [{"id": "s", "capacity_kwh": 1, "initial_kwh": 1}]},
            "storage[0].max_charge_kw",
            "missing_field",
        ),
        (store(min_kwh=11), "storage[0].min_kwh", "out_of_range"),
        (store(final_kwh=11), "storage[0].final_kwh", "out_of_range"),
        (store(min_charge_kw=6), "storage[0].min_charge_kw", "out_of_range"),
        (store(charge_efficiency=95), "storage[0].charge_efficiency", "out_of_range"),
        (store(feeder="north"), "storage[0].feeder", "unknown_feeder"),
        (store(targets=[{"at": at(1), "kwh": 11}]), "storage[0].targets[0].kwh", "out_of_range"),
        (store(targets=[{"at": "soon", "kwh": 1}]), "storage[0].targets[0].at", "invalid_time"),
        (store(targets=[{"at": at(1)}]), "storage[0].targets[0].kwh", "missing_field"),
        (store(connected=[span(2, 1)]), "storage[0].connected[0].end", "end_before_start"),
        (store(usage={"kw": [1]}), "storage[0].usage.kw", "series_too_short"),
        ({"heating": [HEATER | {"min_c": [20], "max_c": [19]}]}, "heating[0].min_c", "out_of_range"),
        ({"heating": [HEATER | {"ambient_c": [1, 2]}]}, "heating[0].ambient_c", "series_too_short"),
        ({"heating": [HEATER | {"kwh_per_degree": 0}]}, "heating[0].kwh_per_degree", "out_of_range"),
        (limit(max=None), "site.linear_limits[0].max", "missing_field"),
        (limit(min=2), "site.linear_limits[0].min", "out_of_range"),
        (limit(terms=[{"factor": 0}]), "site.linear_limits[0].terms", "out_of_range"),
        (
            limit(terms=[{"factor": 1, "feeder": "x"}]),
            "site.linear_limits[0].terms[0].feeder",
            "unknown_feeder",
        ),
        (charge(interval_minutes=20), "tariff.demand_charges[0].interval_minutes", "unknown_choice"),
        (charge(interval_minutes=30), "tariff.demand_charges[0].interval_minutes", "step_mismatch"),
        (
            charge(interval_minutes=60) | OFF_THE_CLOCK,
            "tariff.demand_charges[0].interval_minutes",
            "step_mismatch",
        ),
        ({"best_effort": True, "skip_unschedulable": True}, "best_effort", "unsupported"),
        ({"best_effort": True, "objective": "makespan"}, "best_effort", "unsupported"),
        ({"best_effort": True} | job(required=True), "jobs[0].required", "unsupported"),
        ({"objective": "throughput"} | store(), "storage", "unsupported"),
        (job(setup_minutes=5, max_starts=1) | STATIONS, "jobs", "unsupported"),
        (
            job(phases=[1, 2], line_to_line=True) | {"site": {"max_unbalance_a": 20}},
            "jobs[0].line_to_line",
            "unsupported",
        ),
        (
            {"horizon": span(0, 12_500), "storage": [STORE | {"id": str(n)} for n in range(601)]},
            "storage",
            "limit_exceeded",
        ),
        (
            {
                "horizon": span(0, 12_500),
                "site": {"feeders": [{"id": str(n), "max_current_a": 1} for n in range(134)]},
            },
            "site.feeders",
            "limit_exceeded",
        ),
    ],
)
def test_a_fault_is_named(change, path, code):
    with pytest.raises(InvalidRequest) as refusal:
        read(**change)
    assert [(error.path, error.code) for error in refusal.value.errors] == [(path, code)]


@pytest.mark.parametrize("hidden", ["1e999", "NaN", '"\\ud800"'])
def test_a_doubled_key_cannot_hide_what_no_export_could_read(hidden):
    text = json.dumps(request_of([block(1, 1, value=1)], 4)).replace('"value"', f'"value":{hidden},"value"')
    with pytest.raises(InvalidRequest) as refusal:
        read_request(text)
    assert refusal.value.errors[0].code == "invalid_json"
