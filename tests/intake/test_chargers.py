"""What a charger says of its cars, and what generated clients send unasked."""

import json
from dataclasses import is_dataclass
from importlib.resources import files

import numpy as np
import pytest

from peakless.app.api.exports.stored import StoredPlan
from peakless.intake import read_request
from peakless.model.load_flow import LoadFlow
from peakless.model.phases import WIRINGS
from peakless.schema import InvalidRequest, PlanRequest
from tests.support.exports import documents
from tests.support.random_sites import random_site
from tests.support.requests import energy, request_of

SCHEMA = PlanRequest.model_json_schema()
VAN = {"id": "van", "capacity_kwh": 9, "initial_kwh": 0, "max_charge_kw": 3, "charger_id": "box"}


def on_charger(jobs, **charger):
    site = {
        "feeders": [{"id": "yard"}, {"id": "hall"}],
        "chargers": [{"id": "box", "connectors": 3, **charger}],
    }
    return request_of(jobs, 2, site=site) | {"storage": [VAN | {"connector_id": 3}]}


def test_a_car_hangs_where_its_charger_does_unless_it_says():
    own = energy(1, 3, charger_id="box", connector_id=2, phases=[3], feeders=["hall"])
    problem, _ = read_request(
        on_charger([energy(1, 3, charger_id="box"), own, energy(1, 3)], phases=[2, 3], feeder="yard")
    )
    assert [WIRINGS[each][0] for each in (*problem.jobs.wiring, *problem.tanks.wiring)] == [
        (2, 3),
        (3,),
        (1, 2, 3),
        (2, 3),
    ]
    nodes = *problem.jobs.nodes.first, *problem.tanks.node
    assert [problem.network.ids[node] for node in nodes] == ["yard", "hall", None, "yard"]


@pytest.mark.parametrize(
    ("charger", "path"),
    [
        ({"phases": [2]}, "jobs[0].phases"),
        ({"phases": [1, 1]}, "site.chargers[0].phases"),
        ({"feeder": "yrad"}, "site.chargers[0].feeder"),
    ],
)
def test_a_place_that_does_not_exist_is_refused(charger, path):
    with pytest.raises(InvalidRequest) as caught:
        read_request(on_charger([energy(1, 3, charger_id="box", phases=[1])], **charger))
    assert [error.path for error in caught.value.errors] == [path]


def with_defaults(value, schema=SCHEMA):
    """As a generated client sends it."""
    for choice in schema.get("anyOf", [schema]):
        if "$ref" in choice:
            choice = SCHEMA["$defs"][choice["$ref"].rpartition("/")[2]]
        if isinstance(value, list) and "items" in choice:
            return [with_defaults(item, choice["items"]) for item in value]
        if isinstance(value, dict) and "properties" in choice:
            fields = choice["properties"]
            defaults = {
                name: each["default"] for name, each in fields.items() if each.get("default") is not None
            }
            return defaults | {name: with_defaults(each, fields[name]) for name, each in value.items()}
    return value


def plain(value):
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, LoadFlow):
        return repr(value.dataset)  # which has NaN for each field that is not given
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return (
        plain({name: getattr(value, name) for name in value.__dataclass_fields__})
        if is_dataclass(value)
        else value
    )


def test_sending_the_schemas_defaults_changes_no_problem():
    examples = [json.loads(path.read_text()) for path in files("peakless.app").joinpath("examples").iterdir()]
    for request in [*examples, *map(random_site, range(40))]:
        assert with_defaults(request) != request
        np.testing.assert_equal(plain(read_request(with_defaults(request))), plain(read_request(request)))


def test_sending_the_schemas_defaults_plugs_nothing_in():
    battery = VAN | {"plan": None, "charger_id": None}
    request, *results = documents(1, [energy(1, 3, plan=None)], [battery], site={"chargers": [{"id": "box"}]})
    plan = StoredPlan(json.dumps(with_defaults(json.loads(request))).encode(), *results)
    assert [plan.jobs[0].connector_id, plan.stores[0].connector_id, plan.site.chargers[0].max_periods] == [
        None
    ] * 3
