import json

from peakless.app.api.exports.inputs import Inputs, inputs_json
from tests.support.requests import block, energy, profile, request_of


def inputs(request, feeder=None):
    return Inputs.model_validate_json(inputs_json(json.dumps(request).encode(), feeder=feeder))


def test_a_feeder_counts_what_is_under_it_and_waits_for_jobs_elsewhere():
    feeders = [
        {"id": "hall", "capacity_kw": 0},
        {"id": "line", "parent": "hall", "base_load": {"kw": [1, 2], "step_minutes": 120}},
    ]
    jobs = [block(50, 2), energy(15, 10, after=["j0"], feeders=["line"]), profile([7]), energy(3, 2)]
    request = request_of(jobs, 4, site={"feeders": feeders}, tariff={"price_per_kwh": [0.1, 0.2, 0.3, -0.4]})
    hall, site = inputs(request, "hall"), inputs(request)
    assert (hall.base_kw, hall.baseline_kw, hall.capacity_kw) == ([1, 1, 2, 2], [1, 1, 12, 7], [0] * 4)
    assert (site.baseline_kw, site.capacity_kw) == ([60, 52, 12, 7], [None] * 4)
    assert site.price_per_kwh == [0.1, 0.2, 0.3, -0.4]


def test_a_feeder_with_a_meter_has_its_own_prices():
    site = {"feeders": [{"id": "shop", "tariff": {"price_per_kwh": [0.5, 0.25]}}, {"id": "hall"}]}
    request = request_of([block(1, 1)], 2, site=site)
    assert [inputs(request, name).price_per_kwh for name in ("shop", "hall")] == [[0.5, 0.25], None]
