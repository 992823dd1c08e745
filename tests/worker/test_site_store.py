"""Sites in Redis, step by step and with no worker to race with."""

import os
import random
from dataclasses import replace

import pytest

from peakless.site.state import DAY, Change, Slot, Wait
from peakless.worker.journal import BLOCK_ENTRIES
from peakless.worker.record import UnknownFormat
from peakless.worker.shares import read_shares
from peakless.worker.site_store import SiteChanged
from peakless.worker.statistics import read_statistics
from peakless.worker.store import Refused
from tests.support.store import answer, change_site, claim, create_site, sites_on


@pytest.fixture
def sites(store):
    sites = sites_on(store)
    create_site(sites)
    return sites


def used_bytes(database):
    return read_shares(database, ["ann"])[0].used_bytes


def slots(day):
    return [Slot(day * DAY + 900 * number, 900, number, 0, 0, None) for number in range(96)]


def test_a_change_to_a_site_that_has_changed_or_gone_stores_nothing(sites):
    stale = sites.read("ann", "yard")
    change_site(sites, state=b"first")
    late = Change({"state": b"second"}, slots(0), plan_due=True)
    for earlier in (stale, None):
        with pytest.raises(SiteChanged):
            sites.write("ann", "yard", earlier, late)
    site = sites.read("ann", "yard", journal=True)
    assert (site.parts.state, site.journal(), site.unfinished_plan) == (b"first", [], None)
    sites.delete("ann", "yard")
    with pytest.raises(SiteChanged):
        sites.write("ann", "yard", site, late)


def test_the_journal_keeps_every_entry_once_until_it_is_old_and_its_room_levels_off(sites, database):
    used = []
    for day in range(90):
        change_site(sites, journal=slots(day))
        used.append(
            database.redis.hget(database.redis.zrange("peakless:sites:heard", 0, 0)[0], "journal_bytes")
        )
    kept = sites.read("ann", "yard", journal=True).journal()
    assert kept[-62 * 96 :] == [slot for day in range(28, 90) for slot in slots(day)]
    assert len(kept) <= 62 * 96 + 2 * BLOCK_ENTRIES
    assert int(used[-1]) == pytest.approx(int(used[69]), rel=0.05)


def test_a_long_silent_site_loses_its_history_and_keeps_the_rest(sites, database):
    for day in range(3):
        change_site(sites, journal=slots(day), state=b"kept")
    assert database.run("site_expire", seconds=3600) == 0
    assert database.run("site_expire", seconds=0) == 1
    site = sites.read("ann", "yard", journal=True)
    assert (site.journal(), site.parts.state) == ([], b"kept")


def test_a_site_counts_in_its_keys_share_until_it_is_deleted(sites, database, queue):
    before = used_bytes(database)
    change_site(sites, state=os.urandom(500_000), plan_due=True)
    answer(database, claim(database, queue))
    change_site(sites, plan_due=True)
    assert 500_000 < used_bytes(database) - before < 600_000
    sites.delete("ann", "yard")
    assert (used_bytes(database), read_statistics(database).queued, queue.get_job_ids()) == (0, 0, [])


def test_a_full_redis_takes_readings_in_the_room_that_was_kept_and_warns_before_it_refuses(sites, database):
    database.redis.config_set("maxmemory", 1)
    with pytest.raises(Refused) as refused:
        create_site(sites, "another")
    assert refused.value.reason == "full"
    rng, warned = random.Random(0), []
    with pytest.raises(Refused):
        for day in range(100):
            waits = [Wait(day, rng.randbytes(40).hex(), 0, "price") for _ in range(BLOCK_ENTRIES)]
            warned.append(change_site(sites, journal=waits, plan_due=True).nearly_full)
    assert warned == sorted(warned) and 3 < sum(warned) < len(warned) - 3
    assert len(sites.read("ann", "yard", journal=True).journal()) == len(warned) * BLOCK_ENTRIES
    database.redis.config_set("maxmemory", 0)
    assert not change_site(sites, journal=waits).nearly_full


def test_a_site_takes_only_so_many_readings_in_an_hour(sites):
    limited = replace(sites, reading_limit=3)
    with pytest.raises(Refused) as refused:
        # Seven, since the hour may turn among them.
        for number in range(7):
            change_site(limited, state=b"%d" % number)
    assert (refused.value.reason, 0 < refused.value.retry_seconds <= 3600) == ("too_many_readings", True)
    assert number >= 3 and sites.read("ann", "yard").parts.state == b"%d" % (number - 1)


def test_of_two_plans_that_run_at_once_the_later_one_guides(sites, database, queue):
    plans = {}
    for worker in ("early", "late"):
        change_site(sites, plan_due=True)
        plans[worker] = claim(database, queue, worker)
    for worker in ("late", "early"):
        answer(database, plans[worker], worker, "succeeded", guide=worker.encode())
    assert sites.read("ann", "yard").parts.guide == b"late"


def test_only_the_plan_in_force_and_the_newest_are_kept(sites, store, database, queue):
    plans = []
    for status in ("succeeded", "succeeded", "unsolved", "unsolved", "unsolved"):
        plans.append(change_site(sites, plan_due=True).queued_plan)
        assert change_site(sites, plan_due=True).queued_plan == plans[-1]
        answer(database, claim(database, queue), status=status, guide=b"guide")
    assert [record.id for record in store.page("ann", None, 10, None)[0]] == [plans[4], plans[3], plans[1]]


def test_metrics_tell_silent_sites_and_the_oldest_plan_of_the_others(sites, database):
    create_site(sites, "silent")
    for site_id in ("yard", "silent"):
        change_site(sites, site_id)
    redis = database.redis
    yard, silent = redis.zrange("peakless:sites:planned", 0, -1)
    redis.zincrby("peakless:sites:planned", -600e6, yard)
    for index in ("planned", "heard"):
        redis.zincrby(f"peakless:sites:{index}", -7200e6, silent)
    found = read_statistics(database)
    assert (found.sites, found.silent_sites, found.oldest_plan_seconds // 100) == (2, 1, 6)


def test_a_site_of_a_later_format_is_left_alone(sites, database):
    database.redis.hset(database.redis.zrange("peakless:sites:heard", 0, 0)[0], "format", 99)
    with pytest.raises(UnknownFormat):
        sites.read("ann", "yard")
