"""The plan store as the API uses it. An owner sees no plan but its own."""

import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import msgspec
from redis import RedisError
from redis.exceptions import OutOfMemoryError

from peakless.model.problem import Labels
from peakless.worker import documents
from peakless.worker.database import Database, cannot_write_to_disk, pairs
from peakless.worker.packing import Chunks
from peakless.worker.record import Record, microseconds

MOST_OPEN_BYTES = 2**30  # of one owner's unfinished requests, compressed
# For the progress and the leases of accepted plans; at most a tenth of the disk.
SPARE_DISK_BYTES = 32 * 2**20

Refusal = Literal[
    "conflict",
    "too_many_plans",
    "too_many_bytes",
    "too_many_sites",
    "too_many_readings",
    "share_full",
    "full",
    "disk_full",
]


class Refused(Exception):
    """A plan, a site or a reading was not accepted, and nothing was stored."""

    def __init__(self, reason: Refusal, retry_seconds: int | None = None) -> None:
        self.reason = reason
        self.retry_seconds = retry_seconds  # if it is known how long the reason lasts


@dataclass(frozen=True)
class Submission:
    """A valid request, and what validating it found."""

    request: Chunks
    digest: str
    objective: str
    time_limit: float
    warnings: list[dict[str, Any]]
    answer_bytes: int  # the room to reserve
    labels: Labels = field(default_factory=Labels)


@dataclass(frozen=True)
class PlanStore:
    """Adds, reads, stops and deletes plans."""

    database: Database
    queue_limit: int
    owners: Sequence[str]  # all who may add plans, and so have a share of the memory
    data_directory: Path | None = None  # of the built-in server

    def add(self, plan_id: str, owner: str, submission: Submission, idempotency_key: str | None) -> Record:
        """Stores and enqueues a plan, or returns the one that has this idempotency key. Raises `Refused`."""
        plan = _new_record(plan_id, owner, submission, idempotency_key)
        try:
            verdict, *found = self._admit(plan, submission.request)
        except RedisError as error:
            no_room = isinstance(error, OutOfMemoryError) or cannot_write_to_disk(error)
            if not (no_room and (repeated := self.database.run("repeated", plan=plan))):
                raise
            verdict, *found = repeated
        if not found:
            raise Refused(verdict.decode())
        fields, may_lack_copy = found[0]
        record = Record(pairs(fields))
        if may_lack_copy and not self.database.replicated_record(record.id):
            raise RedisError("The plan was lost in a failover before it was accepted.")
        return record

    def get(self, plan_id: str, owner: str) -> Record | None:
        """The plan's record, or None if there is none or it is another owner's."""
        found = self.database.run("read", id=plan_id, owner=owner)
        if not found:
            self.insist_on_primary()
            return None
        fields, may_lack_copy = found
        record = Record(pairs(fields))
        if may_lack_copy and record.ended:
            replicated = self.database.replicated_record(plan_id)
            return Record(replicated) if replicated else None
        return record

    def page(
        self,
        owner: str,
        status: str | None,
        limit: int,
        cursor: str | None,
        site_id: str | None = None,
        after: datetime | None = None,
        before: datetime | None = None,
    ) -> tuple[list[Record], str | None]:
        """Newest first, with the cursor of the next page."""
        redis = self.database.redis
        site = "" if site_id is None else f"site:{digest(site_id)}:"
        index = f"peakless:owner:{owner}:{site}{status or 'all'}"
        ends = [int(cursor)] if cursor else []
        ends += [microseconds(before)] if before else []
        newest = f"({min(ends)}" if ends else "+inf"
        oldest = f"({microseconds(after)}" if after else "-inf"
        entries: Any = redis.zrevrangebyscore(index, newest, oldest, 0, limit + 1, withscores=True)
        pipeline = redis.pipeline(transaction=False)
        for plan_id, _ in entries[:limit]:
            pipeline.hgetall(b"peakless:plan:" + plan_id)
        # A plan may have moved on, or gone, since the index was read.
        records = [Record(fields) for fields in pipeline.execute() if fields]
        next_cursor = str(int(entries[limit - 1][1])) if len(entries) > limit else None
        return [record for record in records if status in (None, record.status)], next_cursor

    def stop(self, plan_id: str, owner: str) -> None:
        """Cancels a queued plan, or asks a running one to end with its best so far."""
        self.database.run("stop", id=plan_id, owner=owner)

    def delete(self, plan_id: str, owner: str) -> bool:
        """Stops the plan and removes its data. Returns whether there was one."""
        return bool(self.database.run("delete", id=plan_id, owner=owner))

    def disk_room(self) -> int | None:
        """The bytes that new plans may take on the built-in server's disk: 0 or less if it is full."""
        if self.data_directory is None:
            return None
        disk = shutil.disk_usage(self.data_directory)
        # Some file systems report no size at all.
        return disk.free - min(SPARE_DISK_BYTES, disk.total // 10) if disk.total else None

    def _admit(self, plan: dict[str, Any], request: Chunks) -> Any:
        disk_room = self.disk_room()
        # Staged, the request would fill the disk before the script could refuse it.
        if disk_room is not None and disk_room < sum(map(len, request)):
            return self.database.run("repeated", plan=plan) or [b"disk_full"]
        with documents.staged(self.database, {"request": request}, refusable=True) as (staged, last_chunks):
            return self.database.run(
                "admit",
                *last_chunks,
                plan=plan,
                documents=staged,
                most_plans=self.queue_limit,
                most_bytes=MOST_OPEN_BYTES,
                owners=self.owners,
                disk_bytes=disk_room,
            )

    def insist_on_primary(self) -> None:
        """A replica may not have a plan or a site yet, and a caller who is told 404 gives it up."""
        try:
            self.database.probe()
        except RedisError as error:
            if not cannot_write_to_disk(error):
                raise


def _new_record(plan_id: str, owner: str, submission: Submission, key: str | None) -> dict[str, Any]:
    labels = submission.labels
    fields = asdict(labels) | {
        "id": plan_id,
        "owner": owner,
        "objective": submission.objective,
        "time_limit": submission.time_limit,
        "warnings": msgspec.json.encode(submission.warnings).decode(),
        "request_digest": submission.digest,
        "request_bytes": str(sum(map(len, submission.request))),
        "answer_bytes": submission.answer_bytes,
        "site_digest": None if labels.site_id is None else digest(labels.site_id),
        "idempotency_key": None if key is None else f"peakless:idempotency:{owner}:{digest(key)}",
    }
    return {name: value for name, value in fields.items() if value is not None}


def digest(text: str) -> str:
    """Callers' own words never become part of a key in Redis."""
    return hashlib.sha256(text.encode()).hexdigest()
