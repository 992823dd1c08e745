"""What an outside Redis must offer, and what is at risk under its settings."""

from contextlib import suppress
from typing import Any, NamedTuple

from redis import ResponseError

from peakless.worker.database import ENDED_CHANNEL, Database

OLDEST_SERVER = 7  # scripts with flags

# Those that are sent from outside the scripts, by this package or by RQ, each with arguments that would do.
_NEEDED = {
    "+blmove": ["BLMOVE", "rq:", "rq:", "LEFT", "RIGHT", "1"],
    "+exec": ["EXEC"],
    "+lindex": ["LINDEX", "peakless:", "0"],
    "+multi": ["MULTI"],
    "+zrevrangebyscore": ["ZREVRANGEBYSCORE", "peakless:", "1", "0"],
}


class _Wanted(NamedTuple):
    """A command that the service can do without."""

    call: list[str]
    risk: str
    rights: str


_NO_MESSAGES = "Callers that wait hear of a plan's end up to 0.5 s later."
_WANTED = {
    "+publish": _Wanted(["PUBLISH", ENDED_CHANNEL, ""], _NO_MESSAGES, f"&{ENDED_CHANNEL} +@pubsub"),
    "+subscribe": _Wanted(["SUBSCRIBE", ENDED_CHANNEL], _NO_MESSAGES, f"&{ENDED_CHANNEL} +@pubsub"),
    "+wait": _Wanted(["WAIT", "1", "1"], "A failover can lose accepted plans and readings.", "+wait"),
    "+memory": _Wanted(
        ["MEMORY", "USAGE", "peakless:"], "Keys' shares rest on high estimates.", "+memory|usage"
    ),
}
_NO_INFO = (
    "Its settings cannot be checked, no room is reserved for answers, keys have no shares, "
    "and no replica is waited for. Allow +info."
)


class UnfitServer(Exception):
    """The service cannot work on this server. The message says what to change."""


def check_server(database: Database) -> list[str]:
    """Returns what is at risk, each with its remedy. Raises `UnfitServer`, or `RedisError` if it is away."""
    try:
        info: Any = database.redis.info()
    except ResponseError:
        return [_NO_INFO, *_check_rights(database)]
    if int(str(info["redis_version"]).split(".")[0]) < OLDEST_SERVER:
        raise UnfitServer(
            f"Redis {info['redis_version']} is too old. Use {OLDEST_SERVER} or later, or Valkey."
        )
    mode = info.get("redis_mode") or info.get("server_mode")
    if mode == "cluster":
        raise UnfitServer("Redis Cluster is not supported. Use one primary, with replicas if you like.")
    if mode == "sentinel":
        raise UnfitServer(
            "That address is a Sentinel's. Write redis+sentinel://host:26379/name-of-the-primary."
        )
    return [*_check_rights(database), *_persistence_risks(database, info), *_memory_risks(info)]


def _check_rights(database: Database) -> list[str]:
    commands = _NEEDED | {right: wanted.call for right, wanted in _WANTED.items()}
    try:
        missing, refused, unknown = (
            {right.decode() for right in rights} for rights in database.run("rights", commands=commands)
        )
    except ResponseError as error:
        if str(error).startswith("BUSY"):
            raise
        raise UnfitServer(
            f"Redis does not run scripts for this user. Allow +@scripting +time. It said: {error}"
        ) from None
    if absent := sorted(_NEEDED[right][0] for right in unknown & _NEEDED.keys()):
        raise UnfitServer(f"This Redis has no {' and no '.join(absent)}. Use one that has not renamed them.")
    if lacking := sorted(missing | (refused & _NEEDED.keys())):
        raise UnfitServer(f"The user in the Redis URL lacks rights. Allow {' '.join(lacking)}.")
    risks = []
    for right, wanted in _WANTED.items():
        if right in unknown:
            risks.append(f"{wanted.risk} This Redis has no {wanted.call[0]}.")
        elif right in refused:
            risks.append(f"{wanted.risk} Allow {wanted.rights}.")
    return list(dict.fromkeys(risks))


def _persistence_risks(database: Database, info: dict[str, Any]) -> list[str]:
    if not info.get("aof_enabled", True):
        return ["A restart of Redis loses every plan since its last snapshot. Set appendonly yes."]
    # Many providers refuse CONFIG.
    with suppress(ResponseError):
        settings: Any = database.redis.config_get("appendfsync")
        if settings.get("appendfsync", "always") != "always":
            return ["A power cut can lose the plans of the last seconds. Set appendfsync always."]
    return []


def _memory_risks(info: dict[str, Any]) -> list[str]:
    if not info.get("maxmemory", 1):
        return ["The system may end Redis for its size before new plans are refused. Set maxmemory."]
    policy = info.get("maxmemory_policy", "noeviction")
    if policy.startswith("allkeys"):
        return [f"When it is full, Redis drops plans ({policy}). Set maxmemory-policy noeviction."]
    if policy != "noeviction":
        return [f"When it is full, Redis drops large uploads ({policy}). Set maxmemory-policy noeviction."]
    return []
