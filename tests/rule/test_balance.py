"""One slot's rule against every setting of the devices, on sites of a few watts."""

import itertools
import random

import numpy as np

from peakless.intake import read_request
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.rule import Reading, first_schedule, following, guide_of
from peakless.rule.balance import Aim, Balancer
from peakless.rule.moment import Moment
from tests.support.random_sites import random_site

MOST_SETTINGS = 500


def settings_of(claims):
    """For each device, every power that it can take."""
    columns = zip(claims.floor, claims.most, claims.least, claims.step, strict=True)
    return [
        [
            watts
            for watts in np.arange(floor, most + 1)
            if watts <= 0 or (watts >= least and (watts - least) % step == 0)
        ]
        for floor, most, least, step in columns
    ]


def test_no_limit_is_passed_if_any_setting_keeps_them_all():
    kept = passed = 0
    for seed in range(60):
        request = random_site(seed, always=["best_effort"], without=["switches"])
        problem = with_room_for_fixed_load(read_request(request)[0])
        guide, rng = guide_of(problem, first_schedule(problem)), random.Random(seed)
        for slot in range(problem.slots):
            base_kw = (problem.network.base[0, slot] + rng.randint(-5, 5)) / 1000
            moment = Moment(guide, problem.horizon.time(slot), Reading(base_kw))
            claims = following._claims(moment)[0]
            room, settings = following._room(moment, claims), settings_of(claims)
            Balancer(
                claims, moment.kinds(), [Aim(*aim[:-1]) for aim in moment.frame["aims"].tolist()]
            ).settle(room)
            assert all(watts in own for watts, own in zip(claims.power, settings, strict=True)), seed
            if not room.is_passed():
                kept += 1
                continue
            passed += 1
            for setting in itertools.islice(itertools.product(*settings), MOST_SETTINGS):
                room.add_all(claims.port, np.array(setting) - claims.power)
                claims.power[:] = setting
                assert room.is_passed(), seed
    assert min(kept, passed) > 10
