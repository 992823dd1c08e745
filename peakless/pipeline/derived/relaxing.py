"""Plain problems that are easier than a live site's: each schedule of the site, cut down, is legal there."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY, NONE, SITE, UNLIMITED, Ints
from peakless.model.demand import fewest_slots, least_energy, most_power
from peakless.model.jobs import Jobs, default_columns
from peakless.model.limits import most_running
from peakless.model.lists import Lists
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.network import Network
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.windows import sure_setups
from peakless.pipeline.derived.capacity_tree import fixed_jobs, tree_of_capacities


def without_live_rules(problem: Problem) -> Problem:
    """Keeps each job's shape, the capacities and the stations."""
    jobs, network = problem.jobs, problem.network
    min_run = np.where((jobs.shape == ENERGY) | jobs.running, 1, jobs.min_run)
    capacity, stations = network.capacity, network.stations
    if problem.best_effort:
        capacity = np.maximum(capacity, node_loads(problem, pinned_schedule(problem)))
        stations = most_running(problem).max(axis=1)
    plain = replace(_without_general_rows(network), capacity=capacity, stations=stations)
    return _without_goals(
        replace(problem, jobs=replace(_without_run_rules(jobs), min_run=min_run), network=plain)
    )


def as_energy_jobs(problem: Problem, rows: PowerRows) -> Problem:
    """Fixed jobs become base load, and keep no energy. Any other may draw any power up to its highest.

    A job with several feeders hangs on the node above them all.
    """
    jobs, count = problem.jobs, len(problem.jobs)
    network, nodes = tree_of_capacities(problem, rows)
    energy, power = least_energy(jobs) * ~fixed_jobs(jobs), most_power(problem).clip(1)
    each, zeros, nothing = np.arange(count + 1), np.zeros(count, np.int64), np.zeros(0, np.int64)
    first = jobs.window_start.clip(0, problem.slots - 1)
    flexible = replace(
        _without_run_rules(jobs),
        pinned=zeros > 0,
        required=zeros > 0,
        splittable=zeros > 0,
        profile=Lists(each * 0, nothing),
        after=Lists(each * 0, nothing),
        min_power=zeros + 1,
        min_run=zeros + 1,
        shape=zeros + ENERGY,
        window_start=first,
        window_end=first + (jobs.window_end - jobs.window_start).clip(0) * (energy > 0),
        mode_power=Lists(each, power),
        mode_slots=Lists(each, -(-energy // power)),
        energy=energy,
        preferred_start=zeros + NONE,
        nodes=Lists(each, nodes),
        setup_slots=zeros,
    )
    return _without_goals(replace(problem, jobs=flexible, network=network))


def with_energies(problem: Problem, energy: Ints) -> Problem:
    """The energy jobs need this much instead. None may be left needing nothing."""
    jobs, slots = problem.jobs, problem.jobs.mode_slots
    charging = jobs.shape == ENERGY
    fewest = np.where(
        charging.repeat(slots.sizes),
        (-(-energy // jobs.mode_power.first.clip(1))).repeat(slots.sizes),
        slots.items,
    )
    return replace(
        problem, jobs=replace(jobs, energy=energy * charging, mode_slots=Lists(slots.offsets, fewest))
    )


def _without_run_rules(jobs: Jobs) -> Jobs:
    plain = replace(jobs, **default_columns(len(jobs)))
    return replace(plain, priority=jobs.priority, delivered=jobs.delivered)


def _without_general_rows(network: Network) -> Network:
    return replace(network, export_capacity={}, fuse={}, unbalance={}, linear_limits=())


def _without_goals(problem: Problem) -> Problem:
    """The reserve becomes base load of the site, with a capacity that is higher by as much."""
    network = problem.network
    if problem.reserve is not None and counts_reserve(problem):
        base, capacity = network.base.copy(), network.capacity.copy()
        base[SITE] += problem.reserve
        capacity[SITE] += problem.reserve * (capacity[SITE] != UNLIMITED)
        network = replace(network, base=base, capacity=capacity)
    return replace(problem, network=network, best_effort=False, peak_floor=None, reserve=None, prefer="flat")


def counts_reserve(problem: Problem) -> bool:
    billed = problem.objective == "cost" and problem.tariff is not None and problem.tariff.demand_charge > 0
    return problem.reserve is not None and (problem.objective == "peak" or billed)


def possible_alone(problem: Problem) -> Ints:
    """The energy that each job's window leaves room for."""
    jobs = problem.jobs
    width = (jobs.window_end - jobs.window_start - sure_setups(jobs)).clip(0)
    whole = least_energy(jobs) * (fewest_slots(problem) <= width)
    return np.where(jobs.shape == ENERGY, np.minimum(jobs.energy, width * jobs.mode_power.first), whole)


def cost_offset(problem: Problem, surplus: int) -> float:
    """The most by which a schedule can cost less than its cut-down form, as a negative number.

    That form pays for the reserve's energy, and does without a `surplus` that may have a negative price.
    """
    tariff = problem.tariff
    if problem.objective != "cost" or tariff is None:
        return 0.0
    exporting = np.where(problem.network.base[SITE] < 0, tariff.export_price, tariff.import_price)
    offset = min(tariff.import_price.min(), exporting.min(), 0) * surplus
    if problem.reserve is not None and counts_reserve(problem):
        offset -= problem.reserve @ np.maximum(tariff.import_price, exporting)
    return float(offset)
