"""Whose plan is next, and the spare worker for short plans."""

from tests.support.service import Service, post, quick_request, read, slow_request, start_slow_plan
from tests.support.store import add, answer, claim, claimed_id

SHORT = 0.3


def run_next(database, queue, seconds):
    """Runs the plan that is due, as if it had taken what `seconds` says of its owner."""
    plan_id = claim(database, queue)
    key = f"peakless:plan:{plan_id}"
    owner, started_at = database.redis.hmget(key, "owner", "started_at")
    database.redis.hset(key, "started_at", int(float(started_at) - seconds[owner.decode()] * 1e6))
    answer(database, plan_id)
    return plan_id


def test_keys_take_turns_by_the_time_that_their_plans_really_took(store, database, queue):
    ann = [add(store, "ann", seconds=60) for _ in range(3)]
    bob = [add(store, "bob", seconds=600) for _ in range(5)]
    order = [run_next(database, queue, {"ann": 50, "bob": 20}) for _ in range(8)]
    assert order == [ann[0], *bob[:3], ann[1], *bob[3:], ann[2]]
    assert queue.get_job_ids() == []


def test_a_plan_counts_with_its_limit_while_it_runs(store, database, queue):
    ann = [add(store, "ann", seconds=60) for _ in range(2)]
    bob = [add(store, "bob", seconds=5) for _ in range(3)]
    assert [claim(database, queue, worker) for worker in "abcde"] == [ann[0], *bob, ann[1]]


def test_a_newcomer_goes_next_and_has_no_credit_for_its_absence(store, database, queue):
    seconds = {"ann": 10, "bob": 9}
    ann = [add(store, "ann") for _ in range(5)]
    for _ in range(3):
        run_next(database, queue, seconds)
    bob = [add(store, "bob") for _ in range(4)]
    order = [run_next(database, queue, seconds) for _ in range(6)]
    assert order == [*bob[:2], ann[3], bob[2], ann[4], bob[3]]


def test_time_that_nobody_else_wanted_is_forgotten(store, database, queue):
    add(store, "ann")
    run_next(database, queue, {"ann": 3600})
    bob = [add(store, "bob") for _ in range(2)]
    add(store, "ann")
    assert [run_next(database, queue, {"ann": 1, "bob": 1}) for _ in range(3)][-1] == bob[1]


def test_a_spare_worker_takes_only_short_plans_and_only_while_a_long_one_runs(store, database, queue):
    first = add(store, seconds=SHORT)
    assert claim(database, queue) == first
    study, _ = add(store, seconds=60), add(store, seconds=60)
    huge, short = add(store, "bob", seconds=SHORT, answer_bytes=2**23), add(store, seconds=SHORT)
    assert not database.run("held_up") and not claimed_id(database, worker="spare", spare=True)
    assert claim(database, queue, "w2") == study
    assert database.run("held_up") and claimed_id(database, worker="spare", spare=True) == short
    assert not database.run("held_up")
    assert huge in queue.get_job_ids() and short not in queue.get_job_ids()


def test_a_plan_that_vanished_does_not_block_its_line(store, database, queue):
    gone, kept = add(store), add(store)
    database.redis.delete(f"peakless:plan:{gone}")
    assert claim(database, queue) == kept
    assert not database.redis.exists("peakless:lines")


def test_a_short_plan_is_answered_while_the_only_worker_is_on_a_study(tmp_path):
    with Service(tmp_path, "--workers", "1") as service:
        study, next_study = start_slow_plan(service.client, 3600), post(service.client, quick_request())
        assert service.solve(slow_request(SHORT))["status"] == "succeeded"
        assert [read(service.client, plan)["status"] for plan in (study, next_study)] == ["running", "queued"]
        assert len(service.processes("worker")) == 2
