"""Users of Redis who may not do everything, and what the check at the start says of a server."""

import re

import pytest
from redis.exceptions import NoPermissionError

from peakless.worker.database import Database, script_sources
from peakless.worker.server_checks import UnfitServer, check_server
from tests.support.service import OutsideRedis, Service, quick_request
from tests.support.store import add, answer, claim, queue_on, store_on

CALLED = set(re.findall(r"redis\.call\('(\w+)'", "".join(script_sources().values()))) - {"TIME"}


@pytest.fixture
def user(server, database):
    database.redis.config_set("maxmemory", 2**30)

    def with_rights(rights):
        database.redis.execute_command("ACL", "SETUSER", "ann", "reset", "on", ">pw", *rights.split())
        return Database(server.url.replace("://", "://ann:pw@"))

    return with_rights


def everything_in(redis):
    return {key: redis.dump(key) for key in redis.scan_iter()}


@pytest.mark.parametrize(
    ("rights", "risks"),
    [
        ("~peakless:* ~rq:* &peakless:ended +@all -@dangerous +info", []),
        ("~* +@all", ["&peakless:ended"]),
        ("~* &* +@all -@pubsub -memory -wait", ["+@pubsub", "+wait", "+memory"]),
        ("~* &* +@all -@dangerous", ["+info"]),
    ],
)
def test_a_plan_lives_its_whole_life_without_the_rights_that_are_only_wanted(user, rights, risks):
    database = user(rights)
    said = check_server(database)
    assert len(said) == len(risks) and all(word in risk for word, risk in zip(risks, said, strict=True))
    store = store_on(database)
    database.probe()
    plan_id = add(store)
    assert answer(database, claim(database, queue_on(database)), counters={"gap:sum": float("nan")})
    assert store.get(plan_id, "ann").status == "unsolved"
    assert store.delete(plan_id, "ann")


def test_no_script_begins_without_a_command_that_any_of_them_calls(user, store, database, queue):
    plan_id = add(store)
    claim(database, queue)
    before = everything_in(database.redis)
    assert len(CALLED) > 20
    for command in map(str.lower, CALLED):
        limited = user(f"~* &* +@all -{command}")
        with pytest.raises(NoPermissionError, match=rf"lacks \+{command}$"):
            answer(limited, plan_id)
        with pytest.raises(UnfitServer, match=rf"Allow \+{command}\.$"):
            check_server(limited)
    with pytest.raises(NoPermissionError, match="~rq:"):
        answer(user("~peakless:* &* +@all"), plan_id)
    assert everything_in(database.redis) == before


@pytest.mark.parametrize(
    ("rights", "words"),
    [
        ("~* +@all -@scripting", "+@scripting"),
        ("~* +@all -@blocking", "+blmove"),
        ("~rq:* +@all", "~peakless:*"),
    ],
)
def test_a_right_that_is_needed_is_named(user, rights, words):
    with pytest.raises(UnfitServer, match=re.escape(words)):
        check_server(user(rights))


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ("appendonly", "no", "loses every plan since"),
        ("appendfsync", "everysec", "power cut"),
        ("maxmemory", 0, "Set maxmemory."),
        ("maxmemory-policy", "allkeys-lru", "drops plans"),
        ("maxmemory-policy", "volatile-lru", "drops large uploads"),
    ],
)
def test_a_risky_setting_is_named_with_what_it_risks(database, setting, value, words):
    database.redis.config_set("maxmemory", 2**30)
    database.redis.config_set(setting, value)
    [risk] = check_server(database)
    assert words in risk and f"Set {setting}" in risk


def test_a_cluster_is_refused(tmp_path):
    with (
        OutsideRedis(tmp_path, "--cluster-enabled", "yes") as node,
        pytest.raises(UnfitServer, match="Cluster"),
    ):
        check_server(Database(node.url))


def renamed(*commands):
    return [word for command in commands for word in ("--rename-command", command, "")]


def test_a_server_without_the_optional_commands_serves_and_says_what_it_lacks(tmp_path):
    lacking = ("WAIT", "MEMORY", "PUBLISH", "SUBSCRIBE")
    with (
        OutsideRedis(tmp_path, *renamed(*lacking, "CONFIG", "CLIENT")) as redis,
        Service(tmp_path, "--workers", "1", "--redis-url", redis.url) as service,
    ):
        plan = service.solve(quick_request())
        assert plan["summary"]["peak_kw"] == 5
        assert Database(redis.url).replicated_record(plan["id"])[b"status"] == b"succeeded"
        assert sorted(re.findall(r"This Redis has no (\w+)", service.log.read_text())) == sorted(lacking)


def test_a_needed_command_that_was_renamed_is_named(tmp_path):
    with OutsideRedis(tmp_path, *renamed("BLMOVE")) as redis, pytest.raises(UnfitServer, match="no BLMOVE"):
        check_server(Database(redis.url))
