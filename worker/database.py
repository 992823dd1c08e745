"""The scripts through which every change to a plan or a site is atomic, and the wait for a replica."""

from functools import cache
from importlib.resources import files
from typing import Any

import msgspec
from redis import ConnectionError, RedisError

from peakless.worker.connection import connect, follow_sentinel

QUEUE_NAME = "peakless"
ENDED_CHANNEL = "peakless:ended"
REPLICATED_KEY = "peakless:replicated"  # is there while a replica could take over
REPLICA_WAIT_MILLISECONDS = 1000

SHARED_PARTS = ("records", "room", "queue", "turns", "sites", "status")  # each uses those before it
CHECK_RIGHTS = """local missing = missing_rights()
if #missing > 0 then return redis.error_reply('NOPERM The user lacks ' .. table.concat(missing, ' ')) end"""


class Database:
    """May be shared by threads. Every method raises `RedisError` while Redis is away."""

    def __init__(self, url: str) -> None:
        self.redis = connect(url)
        self._scripts = {name: self.redis.register_script(text) for name, text in script_sources().items()}

    def run(self, script: str, *blobs: Any, **arguments: Any) -> Any:
        """Runs a script of scripts/. It gets the arguments as `args`, and the blobs from ARGV[2] on."""
        return self._scripts[script](args=[_as_json(arguments), *blobs])

    def run_confirmed(self, script: str, *blobs: Any, **arguments: Any) -> Any:
        """As `run`, but returns once a replica has the script's writes too, so that no failover undoes them.

        The script returns whether there is a replica, and then its result.
        """
        # WAIT waits for the writes of its own connection.
        pipeline = self.redis.pipeline(transaction=False)
        self._scripts[script](args=[_as_json(arguments), *blobs], client=pipeline)
        pipeline.wait(1, REPLICA_WAIT_MILLISECONDS)
        # Some providers refuse WAIT, which the check at the start has warned of.
        reply, replicas = pipeline.execute(raise_on_error=False)
        if isinstance(reply, RedisError):
            raise reply
        has_replica, result = reply
        if has_replica and replicas == 0:
            follow_sentinel(self.redis)
            raise ConnectionError("No replica has confirmed the change.")
        return result

    def probe(self) -> None:
        """Raises unless the server is the primary and takes writes. Being full does not count."""
        follow_sentinel(self.redis)
        self.run("probe")

    def replicated_record(self, plan_id: str) -> dict[bytes, bytes]:
        """The plan's record once a replica has it too, so that no failover undoes what a caller is told."""
        return pairs(self.run_confirmed("probe", id=plan_id))


def _as_json(arguments: dict[str, Any]) -> bytes:
    return msgspec.json.encode({name: value for name, value in arguments.items() if value is not None})


@cache
def script_sources() -> dict[str, str]:
    """Each script by its name: its first line, which has its flags, then the shared parts, then the rest."""
    folder = files("peakless.worker") / "scripts"
    rights, *shared = ((folder / "shared" / f"{part}.lua").read_text() for part in ("rights", *SHARED_PARTS))
    sources = {}
    for path in folder.iterdir():
        if path.name.endswith(".lua"):
            flags, _, body = path.read_text().partition("\n")
            check = "" if "no-writes" in flags else CHECK_RIGHTS
            sources[path.name.removesuffix(".lua")] = "\n".join([flags, rights, check, *shared, body])
    return sources


def cannot_write_to_disk(error: BaseException) -> bool:
    """Whether Redis refuses writes because it could not save the last ones, as on a full disk."""
    return isinstance(error, RedisError) and "MISCONF" in str(error)


def pairs(flat: list[bytes]) -> dict[bytes, bytes]:
    """A hash as a script returns it."""
    return dict(zip(flat[::2], flat[1::2], strict=True))
