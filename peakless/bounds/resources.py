"""Power, stations and modules as plain amounts: what the site offers in each slot, and what jobs take."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import SITE, UNLIMITED, Ints
from peakless.model.demand import least_energy, steady_power
from peakless.model.limits import KIND_NAMES, POWER, STATIONS, free_by_node, limits_of
from peakless.model.problem import Problem


@dataclass(frozen=True)
class Resource:
    name: str
    supply: Ints  # a slot, or UNLIMITED
    need: Ints  # a job: the least that it takes, summed over its slots
    height: Ints  # a mode: what it is sure to take in each of its slots


def limited_resources(problem: Problem) -> list[Resource]:
    """Those of which every slot has only so much."""
    jobs = problem.jobs
    network = problem.network
    found = []
    slots = jobs.mode_slots.items
    for kind in sorted({limit.kind for limit in limits_of(network)}):
        if kind == POWER:
            height = steady_power(jobs)
            need = least_energy(jobs)
        elif kind == STATIONS:
            height = np.ones_like(slots)
            need = jobs.mode_slots.each(np.minimum)
        elif network.module_power[SITE]:
            height = -(-jobs.mode_power.items // network.module_power[SITE])
            need = jobs.mode_slots.each(np.minimum, height * slots)
        else:
            continue  # feeders may differ in the size of their modules
        supply = _reaching_the_jobs(problem, free_by_node(network, kind).clip(0))
        found.append(Resource(KIND_NAMES[kind], supply, need, height))
    return [resource for resource in found if resource.supply.min() != UNLIMITED]


def _reaching_the_jobs(problem: Problem, limits: Ints) -> Ints:
    """The site's limit, or less where the feeders between it and the jobs cannot pass that much."""
    if len(limits) == 1:
        return limits[SITE]
    passed = np.zeros_like(limits)
    passed[np.flatnonzero(np.bincount(problem.jobs.nodes.items))] = UNLIMITED
    for node, parent in reversed(list(enumerate(problem.network.parent.tolist()))[1:]):
        passed[parent] = np.minimum(passed[parent] + np.minimum(passed[node], limits[node]), UNLIMITED)
    return np.minimum(passed[SITE], limits[SITE])
