"""Compiles `site.network`, and where the feeders hang on it."""

import math
from dataclasses import replace

import numpy as np

from peakless import schema
from peakless.intake.findings import Findings
from peakless.model.arrays import NONE
from peakless.model.gauges import own_base
from peakless.model.grid import Grid
from peakless.model.network import Network
from peakless.model.problem import Problem

PATH = "site.network"


def with_grid(network: Network, site: schema.Site, findings: Findings) -> Network:
    """`network` has the site's feeders, which may be in another order."""
    given = site.network
    feeders = site.feeders or []
    hung = {index: feeder.node for index, feeder in enumerate(feeders) if feeder.node is not None}
    if given is None:
        for index in list(hung)[:1]:
            message = f"Feeder {feeders[index].id!r} has a node, but the site has no network. Add one."
            findings.error(PATH, "missing_field", message)
        return network
    if not hung:
        message = "No feeder hangs on the network. Give each feeder that does the id of its node, as `node`."
        findings.fatal("site.feeders", "missing_field", message)
    if given.min_voltage_pu >= given.max_voltage_pu:
        message = (
            f"min_voltage_pu must be under max_voltage_pu, {given.max_voltage_pu:g}, "
            f"not {given.min_voltage_pu:g}."
        )
        findings.error(f"{PATH}.min_voltage_pu", "out_of_range", message)

    # Only now, so that power-grid-model is never loaded for a request without a network.
    from peakless.intake.grid_model import read_model

    flow = read_model(given.model, feeders, hung, network.base.shape[1], findings)
    number = {name: node for node, name in enumerate(network.ids)}
    nodes = np.array([number[feeders[index].id] for index in hung])
    connection = np.full(len(network), NONE)
    connection[nodes] = np.arange(len(nodes))
    for node in range(1, len(network)):
        if connection[node] == NONE:
            connection[node] = connection[network.parent[node]]
    reactive_share = np.zeros(len(network))
    for feeder in feeders:
        reactive_share[number[feeder.id]] = math.tan(math.acos(feeder.power_factor))
    limits = given.min_voltage_pu, given.max_voltage_pu, given.max_loading
    return replace(network, grid=Grid(flow, nodes, connection, reactive_share, *limits))


def warn_of_loads_off_grid(problem: Problem, findings: Findings) -> None:
    """A job that names no feeder is easily overlooked, and the load flow would not see it."""
    network, jobs, tanks = problem.network, problem.jobs, problem.tanks
    if network.grid is None:
        return
    is_off = network.grid.connection == NONE
    loaded = np.union1d(np.flatnonzero(own_base(problem).any(axis=(1, 2))), problem.generators.node)
    names = [jobs.ids[job] for job in np.unique(jobs.nodes.owners[is_off[jobs.nodes.items]])]
    names += [tanks.ids[tank] for tank in np.flatnonzero(is_off[tanks.node])]
    off = [repr(name) for name in names]
    off += [f"the own load of {network.name(node)}" for node in loaded[is_off[loaded]].tolist()]
    if off:
        message = f"The load flow leaves out {off[0]}, which is on no feeder with a node."
        findings.warn("off_network", message, len(off))
