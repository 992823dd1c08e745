"""Small electrical networks, and a load flow over every schedule of a tiny request.

The load flow is set up here from the request alone, and shares no code with the product.
"""

import json
import math
import random
from itertools import count

import numpy as np
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model.utils import json_deserialize

from tests.support.random_sites import tiny_site
from tests.support.site_enumeration import _phasors, _Plans

VOLTS = 400  # between phases
CLOSED = {"from_status": 1, "to_status": 1}


def line(number, one, other, ohms, **fields):
    """Its neutral is as thick as a phase."""
    impedance = {"r1": ohms, "x1": ohms / 4, "r0": 4 * ohms, "x0": ohms}
    capacitance = dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0)
    return {"id": number, "from_node": one, "to_node": other, **CLOSED, **impedance, **capacitance, **fields}


def model_of(lines, source_pu=1.0, source_va=1e10, **more):
    """The source is at node 0."""
    nodes = sorted({each[end] for each in lines for end in ("from_node", "to_node")})
    data = {
        "node": [{"id": node, "u_rated": VOLTS} for node in nodes],
        "line": lines,
        "source": [{"id": 99, "node": 0, "status": 1, "u_ref": source_pu, "sk": source_va}],
    }
    return {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": data | more}


def street(homes, ohms, **fields):
    """A site with home-1, home-2 and so on along one cable. `fields` go to each section."""
    lines = [line(100 + node, node - 1, node, ohms, **fields) for node in range(1, homes + 1)]
    feeders = [{"id": f"home-{node}", "node": node} for node in range(1, homes + 1)]
    return {"feeders": feeders, "network": {"model": model_of(lines)}}


def tiny_network_site(seed, **options):
    """A tiny site whose powers are a few watts, so that all can be tried, on a network that is as weak."""
    rng = random.Random(seed)
    always = {"feeders", *options.pop("always", ())}
    request = tiny_site(seed, most=2000, always=always, **options)
    ohms = rng.choice((300, 1000, 2000))
    ends = [(rng.randrange(node), node) for node in range(1, 5)]
    if seed % 2:
        ends += [(0, 4), (rng.choice((1, 2)), 3)]
    lines = [line(100 + number, *pair, ohms * rng.uniform(0.5, 2)) for number, pair in enumerate(ends)]
    for each in lines:
        if rng.random() < 0.3:
            each["i_n"] = rng.uniform(1, 6) / 230
    for feeder in request["site"]["feeders"]:
        if "parent" not in feeder or rng.random() < 0.6:
            feeder["node"] = rng.randint(1, 4)
        feeder["power_factor"] = rng.choice((1, 0.9))
    band = {"min_voltage_pu": rng.choice((0.9, 0.95)), "max_voltage_pu": rng.choice((1.02, 1.1))}
    request["site"]["network"] = {"model": model_of(lines, source_va=1e5), **band}
    return request


def binding_site(seed, **options):
    """The first of this seed's tiny sites where the network forbids a schedule, and its `NetworkPlans`."""
    for attempt in count(100 * seed + seed % 2, 2):
        request = tiny_network_site(attempt, **options)
        plans = NetworkPlans(request)
        if (plans.over[plans.legal] > 1).any() and np.isfinite(plans.over).all():
            return request, plans


class NetworkPlans(_Plans):
    """`over` has each combination's highest excess over the network's limits, in tolerances."""

    def __init__(self, request):
        super().__init__(request, 1)
        self.hung = [name for name, node in self.nodes.items() if "node" in node]
        self.over = np.zeros(self.count)
        if not self.count:
            return
        self.ranks = self.steps()
        excess = self.excess(self.powers(self.chosen))
        if request.get("best_effort"):
            # The contract leaves open whether the base load is taken with its sun, so either will do.
            fixed = [self.excess(self.powers(self.pinned, sunny)) for sunny in (True, False)]
            excess = excess - np.nan_to_num(np.maximum(*fixed).clip(0), posinf=0)
        self.over = excess.max(axis=(1, 2))

    def hung_at(self, name):
        return next((self.hung.index(above) for above in self.path(name) if above in self.hung), None)

    def powers(self, chosen, sunny=True):
        """[combination, slot, feeder with a node, phase]."""
        powers = np.zeros((self.count, self.clock.slots, len(self.hung), 3), complex)
        for name, node in self.nodes.items():
            if (place := self.hung_at(name)) is not None:
                own = self.own_base(node) * (1 + 1j * math.tan(math.acos(node.get("power_factor", 1))))
                powers[:, :, place] += own - sunny * self.watts(node.get("generation", {})).T / 3
        for options, pick in chosen:
            places = np.array([-1 if (at := self.hung_at(name)) is None else at for name in options.feeder])
            for place in range(len(self.hung)):
                watts = options.draw[pick] * (places[pick] == place)[:, None]
                powers[:, :, place] += watts[:, :, None] * _phasors(options.device).conj()
        return powers

    def own_base(self, node):
        own = self.watts(node.get("base_load", {})).T / 3 * np.ones(3)
        for single in node.get("phase_loads", []):
            own[:, single["phase"] - 1] += self.watts(single)[0]
        return own

    def used(self, name):
        used = np.zeros(3, bool)
        for other, node in self.nodes.items():
            if name in self.path(other):
                used |= self.own_base(node).any(axis=0) | ("generation" in node)
        for options, _ in self.chosen:
            feeders = options.device.get("feeders") or options.feeder
            if any(name in self.path(feeder) for feeder in feeders):
                used |= _phasors(options.device) != 0
        return used if used.any() else ~used

    def excess(self, powers):
        network = self.site["network"]
        cases, which = np.unique(powers.reshape(-1, len(self.hung), 3), axis=0, return_inverse=True)
        buses = [self.nodes[name]["node"] for name in self.hung]
        voltage, loading = load_flow(network["model"], buses, cases)
        voltage = voltage[:, [self.used(name) for name in self.hung]]
        under = (network["min_voltage_pu"] - voltage) / 2e-4
        over = (voltage - network["max_voltage_pu"]) / 2e-4
        excess = np.concatenate((under, over, (loading - 1) / 1e-3), axis=1)
        return np.nan_to_num(excess, nan=np.inf, posinf=np.inf)[which.ravel()].reshape(*powers.shape[:2], -1)

    def is_like(self, result):
        """The combinations in which each feeder carries what it does in this result, on each phase."""
        alike = self.legal.copy()
        for feeder in result.profile.feeders:
            load = self.load(feeder.id, self.chosen)
            alike &= (load == np.round(np.array(feeder.total_kw) * 1000)).all(axis=-1)
        return alike & np.isclose(self.ranks[3], result.summary.value, atol=1e-9)


def load_flow(model, buses, powers):
    """Voltages as [case, bus, phase] and currents over ratings, by Newton's method. NaN where it diverges."""
    ids = 1000 + np.arange(len(buses))
    idle = {"status": 1, "type": 0, "p_specified": [0] * 3, "q_specified": [0] * 3}
    loads = [{"id": int(name), "node": bus, **idle} for name, bus in zip(ids, buses, strict=True)]
    dataset = json_deserialize(json.dumps(model | {"data": model["data"] | {"asym_load": loads}}))
    update = initialize_array("update", "asym_load", powers.shape[:2])
    update["id"], update["p_specified"], update["q_specified"] = ids, powers.real, powers.imag
    grid = PowerGridModel(dataset)
    flow = grid.calculate_power_flow(
        symmetric=False, update_data={"asym_load": update}, continue_on_batch_error=True
    )
    voltage = flow["node"]["u_pu"][:, [dataset["node"]["id"].tolist().index(bus) for bus in buses]]
    if grid.batch_error:
        voltage[grid.batch_error.failed_scenarios] = np.nan
    rating = dataset["line"]["i_n"]
    rated = np.isfinite(rating)
    loading = flow["line"]["i_from"][:, rated] / rating[rated, None]
    return voltage, loading.reshape(len(powers), 3 * rated.sum())
