"""What holds for the setpoints of any legal schedule. The plain rule supplies those."""

from dataclasses import replace

import numpy as np
import pytest

from peakless.intake import read_request
from peakless.model.demand import may_pause
from peakless.model.loads import node_loads
from peakless.model.schedule import Schedule
from peakless.rule import Reading, first_schedule, guide_of, setpoints
from tests.support.realistic_sites import CONVEX, DISCRETE, RULES, realistic_site

# Under these, less load can pass a limit, so giving way is not always right.
TWO_SIDED = {"unbalance", "line_to_line", "linear", "switches"}


def planned_site(seed, features):
    problem = read_request(realistic_site(seed, features, best_effort=True))[0]
    schedule = first_schedule(problem)
    return problem, schedule, guide_of(problem, schedule)


def as_schedule(problem, planned, slot, reply):
    """The setpoints, as a schedule of that slot alone."""
    watts = np.rint([1000 * each.power_kw for each in reply.setpoints]).astype(np.int64)
    job = np.arange(len(problem.jobs))
    node = np.where(planned.served, planned.node, problem.jobs.nodes.first)
    schedule = Schedule.idle(problem)
    schedule.tank_power[:, slot] = watts[len(job) :]
    if reply.generation:
        schedule.curtailed[:, slot] = problem.generators.power[:, slot] - np.rint(
            [1000 * each.limit_kw for each in reply.generation]
        )
    start = np.full(len(job), slot)
    return replace(schedule, node=node, job=job, start=start, end=start + 1, power=watts[job])


@pytest.mark.parametrize("seed", range(20))
def test_plain_setpoints_are_the_schedule_and_lie_within_their_ranges(seed):
    problem, schedule, guide = planned_site(seed, CONVEX | DISCRETE | RULES)
    planned = node_loads(problem, schedule)
    for slot in range(0, problem.slots, 3):
        reply = setpoints(guide, problem.horizon.time(slot))
        loads = node_loads(problem, as_schedule(problem, schedule, slot, reply))
        assert np.array_equal(loads[:, slot], planned[:, slot])
        site = reply.meters[0]
        if planned[0, slot] <= problem.network.capacity[0, slot] and site.max_kw is not None:
            assert planned[0, slot] / 1000 <= site.max_kw


@pytest.mark.parametrize("seed", range(20))
def test_a_limit_is_passed_only_with_all_that_can_give_way_at_rest(seed):
    problem, schedule, guide = planned_site(seed, (CONVEX | DISCRETE | RULES) - TWO_SIDED - {"fuses"})
    rng, network, tanks = np.random.default_rng(seed), problem.network, problem.tanks
    for slot in range(0, problem.slots, 3):
        error = int(rng.integers(-8000, 12_000))
        reply = setpoints(guide, problem.horizon.time(slot), Reading((network.base[0, slot] + error) / 1000))
        set_to = as_schedule(problem, schedule, slot, reply)
        power = set_to.tank_power[:, slot]
        assert (
            (power <= tanks.max_power)
            & (power >= -tanks.max_feed)
            & ((power <= 0) | (power >= tanks.min_power))
        ).all()
        if node_loads(problem, set_to)[0, slot] + error > network.capacity[0, slot]:
            assert not set_to.power[may_pause(problem.jobs)].any()
            assert (power <= 0).all()
