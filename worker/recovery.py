"""Takes plans back from workers that are gone, mends the queue, and removes what is no longer kept."""

import logging
import time
from typing import NamedTuple

from redis import RedisError

from peakless.worker.database import Database, cannot_write_to_disk

log = logging.getLogger(__name__)

SWEEP_SECONDS = 2  # also how often leases are renewed; they last ten
RECONNECT_GRACE_SECONDS = 5
LONGEST_GAP_SECONDS = 6  # between two sweeps, unless Redis or this machine stood still


class Retention(NamedTuple):
    """How long finished plans are kept, and the history of sites."""

    plan_seconds: float
    history_seconds: float


def release_plans(database: Database, cause: str | None, worker: str | None = None) -> None:
    """From this worker, or from those whose lease has run out. Without a cause it is no plan's fault."""
    log_releases(database.run("recover", worker=worker, cause=cause), cause or "it was stopped")


def log_releases(released: list[list[bytes]], cause: str) -> None:
    """Logs the reply of a script that takes plans back."""
    for plan_id, status in released:
        details = {"plan_id": plan_id.decode(), "status": status.decode(), "cause": cause}
        log.warning("plan taken back from its worker", extra=details)


class Sweeper:
    """Every API process and every pool runs one, so any survivor notices a machine that has gone silent."""

    def __init__(self, database: Database, retention: Retention | None = None) -> None:
        self._database = database
        self._retention = retention
        self._connected_since: float | None = None
        self._last_sweep = 0.0

    def sweep(self) -> None:
        """Does one round. While Redis is away it does nothing."""
        try:
            self._database.probe()
            if self._leases_can_be_trusted():
                release_plans(self._database, "it stopped reporting to Redis")
            if queued := self._database.run("rebuild"):
                log.warning("queue rebuilt from the plans", extra={"queued": queued})
            if self._retention:
                self._tidy(self._retention)
        except RedisError as error:
            if self._connected_since is not None:
                full = cannot_write_to_disk(error)
                log.warning(
                    "Redis's disk is full or failing" if full else "Redis is away",
                    extra={"cause": str(error)},
                )
            self._connected_since = None

    def _leases_can_be_trusted(self) -> bool:
        """While Redis was away or the machine slept, nobody could renew one. The living get time to do so."""
        # Only the wall clock runs on while the machine sleeps.
        previous, self._last_sweep = self._last_sweep, time.time()
        if self._connected_since is None or self._last_sweep - previous > LONGEST_GAP_SECONDS:
            self._connected_since = time.monotonic()
        return time.monotonic() - self._connected_since >= RECONNECT_GRACE_SECONDS

    def _tidy(self, retention: Retention) -> None:
        while self._database.run("expire", seconds=retention.plan_seconds):
            pass
        while self._database.run("site_expire", seconds=retention.history_seconds):
            pass
        while self._database.run("recount"):
            pass
