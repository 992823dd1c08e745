"""Compiles the site and its feeders."""

import numpy as np

from peakless.intake.clock import Clock
from peakless.intake.findings import Findings, describe_cycle, suggestion
from peakless.intake.grid_limits import DEFAULT_VOLTS, read_grid_limits
from peakless.intake.openadr import Orders
from peakless.intake.power_limits import PowerLimits
from peakless.intake.series import SeriesReader, watts
from peakless.model.arrays import NONE, SITE, UNLIMITED, Ints
from peakless.model.devices import Generators
from peakless.model.network import Network
from peakless.schema import Connection, Feeder, Site, limits

Nodes = list[tuple[str, Connection]]  # each with its path


def read_network(
    site: Site, orders: dict[str | None, Orders], clock: Clock, series: SeriesReader, findings: Findings
) -> tuple[Network, Generators]:
    feeders = site.feeders or []
    findings.limit(
        "site.feeders", (len(feeders) + 1) * clock.slots, limits.MAX_NODE_SLOTS, "feeders times slots"
    )
    periods = sum(len(node.capacity_limits or ()) for node in (site, *feeders))
    findings.limit("site", periods, limits.MAX_CAPACITY_LIMITS, "capacity limits in all")

    order = _top_down(feeders, findings)
    nodes: Nodes = [("site", site), *((_path(i), feeders[i]) for i in order)]
    ids = [None, *(feeders[i].id for i in order)]
    number = {name: node for node, name in enumerate(ids)}
    parent = [NONE, *(number[feeders[i].parent] for i in order)]

    findings.will_hold(2 * len(nodes) * clock.slots)
    generators = _read_generators(nodes, clock, series, findings)
    base = np.zeros((len(nodes), clock.slots), np.int64)
    power_limits = PowerLimits(len(nodes), site.voltage_v or DEFAULT_VOLTS, clock, findings)
    for node, (path, given) in enumerate(nodes):
        if given.base_load:
            base[node] = watts(series.per_slot(vars(given.base_load), "kw", f"{path}.base_load"))
        power_limits.read(node, given, path)
    for name, ordered in orders.items():
        power_limits.lower(number[name], slice(None), ordered.ceilings)
    if len(generators):
        base[generators.node] -= generators.power
    for node in range(len(nodes) - 1, SITE, -1):
        base[parent[node]] += base[node]
    phase_loads = _read_phase_loads(nodes, parent, clock, series, findings)
    for node, by_phase in phase_loads.items():
        base[node] += by_phase.sum(axis=0)

    rows = np.array([_module_row(given, path, findings) for path, given in nodes], np.int64)
    stations = np.array([given.max_concurrent or UNLIMITED for _, given in nodes], np.int64)
    further = read_grid_limits(site, [given for _, given in nodes], number, power_limits, findings)
    further |= {"module_power": rows[:, 0].copy(), "modules": rows[:, 1].copy(), "phase_loads": phase_loads}
    network = Network(ids, np.array(parent, np.int64), base, power_limits.capacity, stations, **further)
    what = "modules times slots (take a larger module_kw)"
    findings.limit("site", int(network.modules.sum()) * clock.slots, limits.MAX_MODULE_SLOTS, what)
    for node in np.flatnonzero(network.module_power).tolist():
        if network.module_power[network.path(node)[1:]].any():
            message = "Modules under modules are not supported. Keep module_kw on only one of the two."
            findings.error(f"{nodes[node][0]}.module_kw", "unsupported", message)
    return network, generators


def _read_generators(nodes: Nodes, clock: Clock, series: SeriesReader, findings: Findings) -> Generators:
    found = [(node, path, given.generation) for node, (path, given) in enumerate(nodes) if given.generation]
    if not found:
        return Generators.none()
    findings.will_hold(2 * len(found) * clock.slots)
    power = [watts(series.per_slot(vars(given), "kw", f"{path}.generation")) for _, path, given in found]
    return Generators(np.array([node for node, _, _ in found], np.int64), np.array(power))


def _read_phase_loads(
    nodes: Nodes, parent: list[int], clock: Clock, series: SeriesReader, findings: Findings
) -> dict[int, Ints]:
    """As `Network.phase_loads`. Children come last in `nodes`, so each is complete before its parent."""
    loads: dict[int, Ints] = {}

    def of(node: int) -> Ints:
        if node not in loads:
            what = "phases times slots of the nodes with phase_loads on or under them"
            findings.limit("site", 3 * (len(loads) + 1) * clock.slots, limits.MAX_NODE_SLOTS, what)
            findings.will_hold(3 * clock.slots)
            loads[node] = np.zeros((3, clock.slots), np.int64)
        return loads[node]

    for node, (path, given) in reversed(list(enumerate(nodes))):
        for index, load in enumerate(given.phase_loads or ()):
            of(node)[load.phase - 1] += watts(
                series.per_slot(vars(load), "kw", f"{path}.phase_loads[{index}]")
            )
        if node in loads and node != SITE:
            of(parent[node])[:] += loads[node]
    return loads


def _path(feeder: int) -> str:
    return f"site.feeders[{feeder}]"


def _top_down(feeders: list[Feeder], findings: Findings) -> list[int]:
    """The feeders' positions, in the request's order but for a parent being moved before its child."""
    findings.refuse_duplicates({"site.feeders": [feeder.id for feeder in feeders]})
    position: dict[str | None, int] = {feeder.id: index for index, feeder in enumerate(feeders)}
    for index, feeder in enumerate(feeders):
        if feeder.parent is not None and feeder.parent not in position:
            hint = suggestion(feeder.parent, (other.id for other in feeders))
            message = f"There is no feeder {feeder.parent!r}. Leave parent out to hang it on the site.{hint}"
            findings.error(f"{_path(index)}.parent", "unknown_feeder", message)
    findings.raise_errors()

    depth: dict[int | None, int] = {None: 0}
    for index in range(len(feeders)):
        climb: dict[int, None] = {}
        above: int | None = index
        while above is not None and above not in depth:
            if above in climb:
                names = [feeders[i].id for i in climb][list(climb).index(above) :]
                message = f"Feeders form a cycle: {describe_cycle(names, 'under')}. Hang one on the site."
                findings.fatal(f"{_path(above)}.parent", "cycle", message)
            climb[above] = None
            above = position.get(feeders[above].parent)
        depth.update((i, level) for level, i in enumerate(reversed(climb), depth[above] + 1))
        findings.limit(f"{_path(index)}.parent", depth[index], limits.MAX_FEEDER_DEPTH, "levels of feeders")
    return [index for index in depth if index is not None]


def _module_row(given: Connection, path: str, findings: Findings) -> tuple[int, int]:
    """The watts of one module, and their number."""
    if given.module_kw is None:
        return 0, 0
    if given.capacity_kw is None:
        message = "module_kw needs capacity_kw beside it, which says how many modules there are."
        findings.error(f"{path}.capacity_kw", "missing_field", message)
        return 0, 0
    module, capacity = round(given.module_kw * 1000), round(given.capacity_kw * 1000)
    if module < 1 or module > capacity > 0:
        message = (
            f"module_kw must be from 0.001 to capacity_kw, {given.capacity_kw:g}, not {given.module_kw:g}."
        )
        findings.error(f"{path}.module_kw", "out_of_range", message)
        return 0, 0
    findings.limit(
        f"{path}.module_kw", capacity // module, limits.MAX_MODULES, "modules in a row (take larger ones)"
    )
    return module, capacity // module
