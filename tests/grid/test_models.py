"""Networks that are refused, and the reduction of those that are not."""

import random

import numpy as np
import pytest

from peakless.intake import read_request
from peakless.schema import InvalidRequest, limits
from tests.support.networks import line, model_of, street
from tests.support.requests import block, request_of


def read(site, **job):
    return read_request(request_of([block(1, 1, **{"feeders": ["home-1"]} | job)], 2, site=site))


def data(site):
    return site["network"]["model"]["data"]


@pytest.mark.parametrize(
    ("spoil", "path", "words"),
    [
        (lambda site: data(site)["line"][1].update(to_node=7), "data.line", "line 102"),
        (lambda site: data(site)["line"][1].pop("r0"), "data.line", "'r0'"),
        (lambda site: data(site)["line"][1].update(r1="thin"), "model", "line/1/r1"),
        (lambda site: data(site)["line"][1].update(id=1), "data", "line/node 1"),
        (lambda site: data(site)["line"][1].update(to_status=0), "data.node", "no source reaches node 2"),
        (lambda site: data(site)["line"].append(5), "model", "line/2"),
        (lambda site: data(site)["node"][2].update(u_rated=230), "model", "line 102"),
        (lambda site: data(site).pop("source"), "data.source", "no source"),
        (lambda site: data(site).clear(), "data.node", "no node"),
        (lambda site: data(site).update(lines=[]), "data.lines", "Did you mean 'line'?"),
        (lambda site: data(site).update(node=[{}] * (limits.MAX_BUSES + 1)), "data.node", "The limit is"),
        (lambda site: data(site).update(line=[{}] * (limits.MAX_MESHES + 4)), "model", "more branches"),
        (lambda site: site["network"].update(model=data(site)), "model", "one input data set"),
        (lambda site: site["network"]["model"].pop("version"), "model", "version"),
        (lambda site: site["network"].update(min_voltage_pu=1.2), "min_voltage_pu", "under max_voltage_pu"),
        (lambda site: site["feeders"][1].update(node=9), "feeders[1].node", "'home-2' hangs at node 9"),
        (lambda site: site.update(feeders=[{"id": "home-1"}]), "site.feeders", "No feeder hangs"),
        (lambda site: site.pop("network"), "site.network", "has no network"),
        (lambda site: site.update(capacity_kw=9, module_kw=3), "site.network", "cannot have a network"),
    ],
)
def test_a_refusal_names_the_fault(spoil, path, words):
    site = street(2, 0.1)
    spoil(site)
    with pytest.raises(InvalidRequest) as refusal:
        read(site)
    error = refusal.value.errors[0]
    assert error.path.endswith(path)
    assert words in error.message


def test_what_the_load_flow_would_not_see_gets_a_warning():
    _, warnings = read(street(2, 0.1, in_=100), feeders=None)
    assert [warning.code for warning in warnings] == ["unknown_attribute", "off_network"]
    assert "Did you mean 'i_n'?" in warnings[0].message


@pytest.mark.parametrize("seed", range(10))
def test_the_reduced_network_has_the_same_load_flow(seed):
    rng = random.Random(seed)
    ends = [(rng.randrange(max(node - 3, 0), node), node) for node in range(1, 40)]
    ends += [rng.sample(range(40), 2) for _ in range(seed % 4)]
    lines = [line(100 + number, *pair, rng.uniform(0.005, 0.02), i_n=100) for number, pair in enumerate(ends)]
    feeders = [{"id": f"home-{home}", "node": rng.randrange(40)} for home in range(4)]
    problem, _ = read({"feeders": feeders, "network": {"model": model_of(lines)}})
    flow = problem.network.grid.flow
    powers = np.random.default_rng(seed).uniform(-3000, 3000, (2, 4, 3)) * (1 + 0.3j)
    whole, sketched = flow.of_cases(powers), flow.sketch.of_cases(powers)
    assert flow.sketch.size < flow.size / 2
    assert sketched.voltage == pytest.approx(whole.voltage, abs=1e-6)
    assert sketched.loading == pytest.approx(whole.loading, abs=1e-5)
