"""A replica takes over, by a change of address or through a real Sentinel."""

import signal
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from redis import RedisError

from benchmarks.replication import AT_ONCE, NAME, ReplicatedRedis, follow
from benchmarks.service import free_port
from peakless.worker.connection import connect
from peakless.worker.database import Database
from peakless.worker.server_checks import UnfitServer, check_server
from tests.support.service import OutsideRedis, eventually
from tests.support.store import add, answer, change_site, claim, create_site, queue_on, sites_on, store_on


@pytest.fixture
def pair():
    """The address is a symbolic link. Like a name in DNS, it can move while connections stay open."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old, new = (OutsideRedis(folder / n, *AT_ONCE, "--unixsocket", f"{folder}/{n}.sock") for n in "ab")
        address = folder / "primary.sock"
        address.symlink_to("a.sock")

        def promote():
            new.connect().replicaof("NO", "ONE")
            address.unlink()
            address.symlink_to("b.sock")

        with old, new:
            follow(new, old)
            database = Database(f"unix://{address}")
            database.probe()
            yield SimpleNamespace(
                old=old, new=new, promote=promote, database=database, store=store_on(database)
            )


def test_the_store_leaves_a_primary_that_has_become_a_replica(pair):
    before = eventually(lambda: add(pair.store, key="before"))
    pair.promote()
    follow(pair.old, pair.new)
    after = eventually(lambda: add(pair.store, key="after"))
    assert queue_on(Database(pair.new.url)).get_job_ids() == [before, after]


def test_a_replica_that_is_behind_does_not_say_that_a_plan_does_not_exist(pair):
    pair.promote()
    pair.old.connect().replicaof("127.0.0.1", str(free_port()))
    plan_id = add(store_on(Database(pair.new.url)))
    with pytest.raises(RedisError):
        pair.store.get(plan_id, "ann")
    assert pair.store.get(plan_id, "ann").status == "queued"


def test_neither_a_plan_nor_an_answer_is_shown_before_a_replica_has_it(pair):
    eventually(lambda: add(pair.store, key="first"))
    first = claim(pair.database, queue_on(pair.database))
    pair.database.probe()
    pair.new.process.send_signal(signal.SIGSTOP)
    answer(pair.database, first)
    for step in (lambda: add(pair.store, key="second"), lambda: pair.store.get(first, "ann")):
        with pytest.raises(RedisError, match="No replica"):
            step()
    pair.new.process.send_signal(signal.SIGCONT)
    assert eventually(lambda: pair.store.get(first, "ann")).status == "unsolved"
    second = eventually(lambda: add(pair.store, key="second"))
    assert queue_on(Database(pair.new.url)).get_job_ids() == [second]


def test_a_reading_is_not_answered_before_a_replica_has_it(pair):
    sites = sites_on(pair.store)
    create_site(sites)
    eventually(lambda: change_site(sites, state=b"answered"))
    pair.database.probe()
    pair.promote()
    with pytest.raises(RedisError, match="No replica"):
        change_site(sites, state=b"refused")
    assert sites_on(store_on(Database(pair.new.url))).read("ann", "yard").parts.state == b"answered"


def test_a_primary_whose_replica_was_promoted_accepts_nothing_at_first(pair):
    pair.database.probe()
    pair.promote()
    with pytest.raises(RedisError, match="No replica"):
        add(pair.store)
    assert add(store_on(Database(pair.new.url)))


def test_sentinel_leads_to_the_new_primary_past_a_sentinel_that_is_away(tmp_path):
    with ReplicatedRedis(tmp_path) as redis:
        with pytest.raises(UnfitServer, match=r"redis\+sentinel://"):
            check_server(Database(redis.sentinel.url))
        for server in redis.servers:
            server.connect().acl_setuser("ann", enabled=True, passwords="+one", keys="*", commands=["+@all"])
        redis.sentinel.connect().acl_setuser("bob", enabled=True, passwords="+two", commands=["+@all"])
        hosts = f"127.0.0.1:{free_port()},127.0.0.1:{redis.sentinel.port}"
        url = f"redis+sentinel://ann:one@{hosts}/{NAME}/3?sentinel_username=bob&sentinel_password=two"
        with pytest.raises(RedisError, match=r"No master found for 'plans' : [^<]*refused[^<]*password"):
            Database(url.replace("=two", "=wrong")).probe()
        database = Database(url)
        database.probe()
        store, old = store_on(database), redis.primary()
        before = eventually(lambda: add(store, key="before"))
        old.kill()
        after = eventually(lambda: add(store, key="after"), 120)
        assert redis.primary() is not old
        assert queue_on(Database(f"{redis.primary().url}/3")).get_job_ids() == [before, after]


def test_a_sentinel_url_has_a_login_for_the_primary_and_one_for_the_sentinels():
    url = "rediss+sentinel://ann:p%40ss@one,[::1]:5/my%20plans/2?sentinel_password=other&ssl_ca_certs=/ca.pem"
    pool = connect(url).connection_pool
    primary = pool.connection_kwargs
    assert (pool.service_name, primary["username"], primary["password"], primary["db"]) == (
        "my plans",
        "ann",
        "p@ss",
        2,
    )
    assert pool.make_connection().ca_certs == "/ca.pem"
    sentinels = [sentinel.connection_pool.make_connection() for sentinel in pool.sentinel_manager.sentinels]
    assert [(one.host, one.port, one.password, one.ca_certs) for one in sentinels] == [
        ("one", 26379, "other", "/ca.pem"),
        ("::1", 5, "other", "/ca.pem"),
    ]


@pytest.mark.parametrize(
    "url", ["redis+sentinel://one", "redis+sentinel://one:port/plans", "redis+sentinel:///plans"]
)
def test_a_sentinel_url_needs_hosts_and_a_name(url):
    with pytest.raises(ValueError):
        connect(url)
