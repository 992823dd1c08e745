"""Room for answers, each key's share of it, and a Redis that is full."""

import logging
import os
import random
from dataclasses import replace

import pytest
from redis.exceptions import OutOfMemoryError

from peakless.intake import read_request
from peakless.pipeline.engine import solve_problem
from peakless.runtime.cores import usable_cores
from peakless.worker.answer_size import answer_bytes
from peakless.worker.answers import answer_of
from peakless.worker.memory_limit import usable_memory
from peakless.worker.packing import CHUNK_BYTES
from peakless.worker.shares import ShareWatch, read_shares
from peakless.worker.store import Refused
from tests.support.requests import energy, request_of
from tests.support.store import add, answer, claim, claimed_id

MEGABYTE = 2**20
MOST = 64 * MEGABYTE


@pytest.fixture
def store(store):
    store.database.redis.config_set("maxmemory", MOST)
    return replace(store, queue_limit=1000)


def fill(store, owner, each=lambda: None, **options):
    """Adds plans with room for a megabyte each. Returns how many were accepted, and why no more."""
    for accepted in range(MOST // MEGABYTE):
        try:
            add(store, owner, answer_bytes=MEGABYTE, **options)
        except Refused as refused:
            return accepted, refused.reason
        each()
    pytest.fail("Nothing was refused.")


def test_the_answers_of_all_accepted_plans_fit(store, database, queue):
    accepted, reason = fill(replace(store, owners=["ann"]), "ann")
    assert (accepted > 40, reason) == (True, "full")
    for _ in range(accepted):
        assert answer(database, claim(database, queue), schedule=os.urandom(MEGABYTE - 1000))
    assert database.redis.info()["used_memory"] < MOST


def test_room_that_an_answer_did_not_need_is_free_again(store, database, queue):
    accepted, _ = fill(store, "ann")
    for _ in range(accepted):
        answer(database, claim(database, queue))
    assert fill(store, "ann")[0] >= accepted - 1


def test_a_plan_whose_worst_answer_would_never_fit_is_still_accepted(store):
    assert add(store, answer_bytes=100 * MOST)


def test_one_keys_finished_plans_leave_the_others_their_share(store, database, queue, caplog):
    watch, warned = ShareWatch(database, store.owners), []

    def finish():
        answer(database, claim(database, queue), schedule=os.urandom(MEGABYTE - 1000))
        watch.check()
        warned.append(len(caplog.records))

    with caplog.at_level(logging.WARNING):
        accepted, reason = fill(store, "ann", finish)
    assert (accepted > 25, reason, warned[0], warned[-2], warned[-1]) == (True, "share_full", 0, 1, 1)
    ann, bob, _ = read_shares(database, store.owners)
    assert (caplog.records[0].key, ann.key, bob.used_bytes) == (1, 1, 0)
    assert ann.limit_bytes - 2 * MEGABYTE < ann.used_bytes > 0.9 * accepted * MEGABYTE
    assert min(fill(store, "bob")[0], fill(store, "cy")[0]) >= 6
    store.delete(store.page("ann", None, 1, None)[0][0].id, "ann")
    assert read_shares(database, store.owners)[0].used_bytes < ann.used_bytes - 0.9 * MEGABYTE


@pytest.mark.parametrize("body", [b"{}", os.urandom(CHUNK_BYTES + 1)], ids=["small", "staged"])
def test_a_full_redis_refuses_new_plans_whole_and_serves_the_accepted(store, database, queue, body):
    plan_id = add(store, key="k", body=body)
    before = set(database.redis.keys())
    database.redis.config_set("maxmemory", 1)
    with pytest.raises(OutOfMemoryError):
        add(store, body=body)
    assert set(database.redis.keys()) == before
    assert claimed_id(database, worker="w1", take=True) == plan_id
    assert answer(database, plan_id)
    assert add(store, key="k", body=body) == plan_id
    with pytest.raises(Refused, match="conflict"):
        add(store, key="k", body=b"another")
    assert store.delete(plan_id, "ann")


def test_an_owners_unfinished_bytes_are_limited(store, database):
    database.redis.hset("peakless:open-bytes", "ann", 2**30)
    with pytest.raises(Refused, match="too_many_bytes"):
        add(store, "ann")
    assert add(store, "bob")


def test_sizes_are_counted_anew_after_an_earlier_version_has_added_or_removed_plans(store, database):
    kept, removed = add(store), add(store)
    both = read_shares(database, store.owners)[0].used_bytes
    database.redis.delete("peakless:owner:ann:sizes", "peakless:owner-bytes")
    assert (database.run("recount"), read_shares(database, store.owners)[0].used_bytes) == (2, both)
    database.redis.zrem("peakless:owner:ann:all", removed)
    assert (database.run("recount"), database.run("recount")) == (1, 0)
    store.delete(kept, "ann")
    assert read_shares(database, store.owners)[0].used_bytes == 0


def test_the_estimate_covers_an_answer_whose_every_figure_differs():
    rng = random.Random(1)

    def noise():
        return [rng.randint(1, 10**8) / 1000 for _ in range(500)]

    feeders = [{"id": f"f{n}", "base_load": {"kw": noise()}} for n in range(5)]
    jobs = [{"id": rng.randbytes(16).hex(), "profile_kw": noise(), "feeders": ["f1"]} for _ in range(30)]
    problem, _ = read_request(request_of(jobs, 500, site={"feeders": feeders}, max_iterations=1))
    outcome = solve_problem(problem, lambda: False, lambda summary: None, 1)
    stored = answer_of(problem, outcome).packed.values()
    assert 0.25 < sum(len(chunk) for chunks in stored for chunk in chunks) / answer_bytes(problem) < 1


def test_a_large_plan_keeps_its_precautions(monkeypatch):
    monkeypatch.setattr("peakless.worker.answer_size.MOST_GUIDED_JOBS", 0)
    kept = []
    for base_load in {"kw": [5, 5]}, {"kw": [5, 5], "low_kw": [4, 4], "high_kw": [9, 9]}:
        request = request_of([energy(4, 4)], 2, site={"base_load": base_load}, max_iterations=1)
        problem, _ = read_request(request)
        outcome = solve_problem(problem, lambda: False, lambda summary: None, 1)
        kept.append((outcome.caution is not None, "guide" in answer_of(problem, outcome).packed))
    assert kept == [(False, False), (True, True)]


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": 5000}),
        ("0::/pod/app", {"pod/memory.max": 5000, "pod/app/memory.max": "max"}),
        ("4:memory:/docker/1a\n3:cpu:/\n0::/", {"memory/memory.limit_in_bytes": 5000}),
    ],
)
def test_a_containers_limit_counts_as_its_memory(tmp_path, groups, files):
    assert usable_memory(tmp_path) > 2**28
    write_groups(tmp_path, groups, files)
    assert usable_memory(tmp_path) == 5000


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/pod/app", {"pod/cpu.max": "250000 100000", "pod/app/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/1a", {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 50000}, 4),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_a_containers_quota_counts_as_its_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    write_groups(tmp_path, groups, files)
    assert usable_cores(tmp_path) == cores


def write_groups(root, groups, files):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (root / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
