"""The plan store and its scripts, against a real server and with no worker to race with."""

import json
import os

import pytest
from redis import ResponseError
from rq import Queue
from rq.serializers import JSONSerializer

from peakless.worker import documents
from peakless.worker.packing import CHUNK_BYTES, unpack
from peakless.worker.record import UnknownFormat
from peakless.worker.recovery import Sweeper, release_plans
from peakless.worker.statistics import read_statistics
from peakless.worker.store import Refused
from tests.support.store import add, answer, claim, claimed_id, take


def test_rq_sees_a_json_job_that_holds_only_the_plans_id(store, queue):
    plan_id = add(store)
    [job] = queue.get_jobs()
    assert json.loads(job.data) == ["worker.task.solve_plan", None, [plan_id], {}]


def test_a_job_delivered_twice_is_claimed_once(store, database, queue):
    add(store)
    plan_id = claim(database, queue)
    assert not database.run("claim", id=plan_id, worker="w2")


def test_a_worker_that_missed_the_reply_to_its_claim_may_ask_again(store, database, queue):
    add(store), add(store)
    plan_id = claim(database, queue)
    claimed = store.get(plan_id, "ann")
    assert claimed_id(database, id=plan_id, worker="w1") == plan_id
    assert store.get(plan_id, "ann") == claimed


def test_a_job_that_was_taken_and_never_claimed_goes_back(store, database, queue):
    plan_id = add(store)
    take(queue)
    assert queue.get_job_ids() == []
    release_plans(database, "silence")
    assert queue.get_job_ids() == [plan_id]


def test_a_live_lease_keeps_its_plan_and_an_expired_one_does_not(store, database, queue):
    add(store)
    plan_id = claim(database, queue)
    release_plans(database, "silence")
    assert store.get(plan_id, "ann").status == "running"
    database.redis.zadd("peakless:leases", {"w1": 0})
    release_plans(database, "silence")
    assert store.get(plan_id, "ann").status == "queued"


def test_only_the_holder_answers_and_only_once(store, database, queue):
    add(store)
    plan_id = claim(database, queue, "w1")
    release_plans(database, "silence", "w1")
    claim(database, queue, "w2")
    assert not answer(database, plan_id, "w1", "infeasible")
    assert answer(database, plan_id, "w2", "unsolved")
    assert not answer(database, plan_id, "w2", "infeasible")
    assert store.get(plan_id, "ann").status == "unsolved"
    assert read_statistics(database).counters == {"requeued": 1, "outcome:unsolved": 1}


def test_a_shutdown_is_not_held_against_a_plan(store, database, queue):
    plan_id = add(store)
    for _ in range(5):
        claim(database, queue)
        release_plans(database, None, "w1")
    assert store.get(plan_id, "ann").status == "queued"


def test_a_stopped_plan_whose_worker_dies_is_not_run_again(store, database, queue):
    plan_id = add(store)
    claim(database, queue)
    store.stop(plan_id, "ann")
    release_plans(database, "silence", "w1")
    assert (store.get(plan_id, "ann").status, queue.get_job_ids()) == ("cancelled", [])


def test_retention_removes_finished_plans_only(store, database, queue):
    finished, running, queued = add(store, key="k"), add(store), add(store)
    answer(database, claim(database, queue))
    claim(database, queue)
    assert database.run("expire", seconds=3600) == 0
    assert database.run("expire", seconds=0) == 1
    assert [record.id for record in store.page("ann", None, 10, None)[0]] == [queued, running]
    assert not database.redis.keys(f"*{finished}*")
    assert add(store, key="k") != finished


@pytest.mark.parametrize("stage", ["queued", "running", "finished"])
def test_deleting_leaves_no_trace_of_the_plan(store, database, queue, stage):
    plan_id = add(store, key="k", site_id="depot", keep_hours=1)
    if stage != "queued":
        claim(database, queue)
    if stage == "finished":
        answer(database, plan_id)
    assert store.delete(plan_id, "ann")
    assert not answer(database, plan_id)
    shared = {
        "peakless:leases",
        "peakless:open-bytes",
        "peakless:seconds-had",
        "peakless:tallies",
        "rq:queues",
    }
    shared |= {"peakless:owner-bytes", "peakless:reserved", "rq:worker:w1"}
    assert {key.decode() for key in database.redis.scan_iter()} <= shared
    for total in ("open-bytes", "owner-bytes", "reserved"):
        assert database.redis.hvals(f"peakless:{total}") == [b"0"]


def test_a_large_document_is_stored_in_chunks_that_do_not_expire(store, database):
    body = os.urandom(2 * CHUNK_BYTES + 5)
    plan_id = add(store, body=body)
    chunks = documents.fetch(database, plan_id, "request")
    assert (len(chunks), b"".join(unpack(chunks))) == (3, body)
    assert database.redis.ttl(f"peakless:plan:{plan_id}:request") == -1


def test_a_plan_whose_chunks_have_expired_is_not_stored_by_halves(store, database, queue):
    plan_id = add(store)
    claim(database, queue)
    document = {"name": "schedule", "staged_key": "peakless:staged:gone", "staged": 2}
    with pytest.raises(ResponseError, match="expired"):
        database.run("answer", b"end", id=plan_id, worker="w1", status="succeeded", documents=[document])
    assert store.get(plan_id, "ann").status == "running"


def test_a_record_of_a_later_format_is_left_for_a_later_version(store, database, queue):
    plan_id = add(store)
    database.redis.hset(f"peakless:plan:{plan_id}", "format", 99)
    assert not database.run("claim", id=take(queue), worker="w1")
    release_plans(database, "silence")
    assert queue.get_job_ids() == [plan_id]
    with pytest.raises(UnknownFormat):
        store.get(plan_id, "ann").plan()


def test_an_emptied_queue_is_rebuilt_with_a_plan_that_was_taken_back_first(store, database, queue):
    plans = [add(store) for _ in range(4)]
    claim(database, queue)
    release_plans(database, None, "w1")
    assert (queue.get_job_ids(), database.run("rebuild")) == (plans, 0)
    queue.empty()
    Sweeper(database).sweep()
    assert [claim(database, queue, worker) for worker in "abcd"] == plans


def test_a_queued_id_whose_job_is_gone_gets_it_back(store, database, queue):
    plan_id = add(store)
    database.redis.delete(f"rq:job:{plan_id}")
    assert Queue.dequeue_any([queue], None, queue.connection, serializer=JSONSerializer) is None
    release_plans(database, "silence")
    assert claim(database, queue) == plan_id


def test_a_worker_that_was_only_silent_is_not_held_against_a_plan(store, database, queue):
    plan_id = add(store)
    for _ in range(5):
        claim(database, queue)
        release_plans(database, "silence", "w1")
        assert not answer(database, plan_id)
    assert store.get(plan_id, "ann").status == "queued"


def test_a_plan_goes_back_if_its_worker_says_that_it_holds_none(store, database, queue):
    add(store), add(store)
    forgotten, held = claim(database, queue, "w1"), claim(database, queue, "w2")
    database.run("idle", worker="w1")
    assert (queue.get_job_ids(), store.get(held, "ann").status) == ([forgotten], "running")


def test_a_new_plan_takes_the_place_of_its_sites_queued_one(store, database, queue):
    running = add(store, site_id="depot")
    claim(database, queue)
    older, other_site = add(store, site_id="depot"), add(store, site_id="yard")
    others_key = add(store, "bob", site_id="depot")
    no_site = [add(store), add(store)]
    newer = add(store, site_id="depot", key="k")  # although five are as many as the key may have
    order = [claim(database, queue, worker) for worker in "abcde"]
    assert order == [others_key, newer, other_site, *no_site]
    cancelled = store.get(older, "ann").plan()
    assert (cancelled.status, cancelled.diagnosis.code) == ("cancelled", "superseded")
    assert newer in cancelled.diagnosis.message
    assert store.get(running, "ann").status == "running"


def test_a_repeated_or_refused_request_cancels_nothing(store):
    older = add(store, site_id="depot", key="k")
    newer = add(store, site_id="depot")
    assert add(store, site_id="depot", key="k") == older
    with pytest.raises(Refused):
        add(store, site_id="depot", key="k", body=b"another")
    assert store.get(newer, "ann").status == "queued"


def test_a_sites_plans_are_listed_by_page_and_status(store):
    depot = [add(store, site_id="depot") for _ in range(3)]
    add(store, site_id="depot:all"), add(store), add(store, "bob", site_id="depot")

    def ids(status=None, cursor=None):
        records, next_cursor = store.page("ann", status, 2, cursor, "depot")
        return [record.id for record in records], next_cursor

    first, cursor = ids()
    assert (first, ids(cursor=cursor)) == ([depot[2], depot[1]], ([depot[0]], None))
    assert (ids("queued")[0], ids("cancelled")[0]) == ([depot[2]], [depot[1], depot[0]])


def test_keep_hours_counts_from_the_end_and_only_shortens(store, database, queue):
    short, long, unfinished = (add(store, keep_hours=hours) for hours in (1e-12, 1000, 1e-12))
    for _ in range(2):
        answer(database, claim(database, queue))
    assert (database.run("expire", seconds=3600), store.get(short, "ann")) == (1, None)
    assert (database.run("expire", seconds=0), store.get(long, "ann")) == (1, None)
    assert store.get(unfinished, "ann").status == "queued"
