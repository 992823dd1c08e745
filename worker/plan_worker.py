"""An RQ worker that solves plan after plan in one warm process.

RQ's own worker forks a process for each job, and the first touch of every page then costs more than a small
solve. Its heartbeats and registries take a dozen synced writes a job and notice a death after minutes.
Here the pool forks, and its leases stand in for both.
"""

import resource
import sys
import time
from contextlib import suppress
from functools import partial
from types import FrameType
from typing import Any

from redis import RedisError
from redis.exceptions import ExecAbortError, OutOfMemoryError
from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.suspension import WORKERS_SUSPENDED
from rq.worker import WorkerStatus

from peakless.worker.connection import follow_sentinel
from peakless.worker.database import QUEUE_NAME, Database, pairs
from peakless.worker.progress import ProgressReporter
from peakless.worker.record import Record
from peakless.worker.recovery import SWEEP_SECONDS, log_releases
from peakless.worker.task import retry_while_redis_is_away, solve_plan

MOST_GROWTH_BYTES = 400 * 2**20
POLL_SECONDS = 0.2
SPARE_POLL_SECONDS = 0.05
SPARE_IDLE_SECONDS = 10


class PlanWorker(SimpleWorker):
    """Takes jobs from RQ's queue, and leaves leases and recovery to the pool."""

    max_connection_wait_time = 1.0

    def __init__(self, name: str, database: Database, threads: int) -> None:
        # RQ blocks on the queue for `worker_ttl` less 15 s, which bounds how long a dead connection lasts.
        super().__init__(
            [QUEUE_NAME], name, connection=database.redis, serializer=JSONSerializer, worker_ttl=20
        )
        self._database = database
        self._threads = threads
        self._reporter = ProgressReporter(database, name)
        self._claimed: Record | None = None  # without a job from RQ
        self._memory_at_start = _peak_memory()
        self._next_heartbeat = time.monotonic() + SWEEP_SECONDS

    def bootstrap(self, *arguments: Any, **options: Any) -> None:
        # The task logs each plan itself.
        # A full Redis refuses the entry for `rq info`, and needs this worker all the more.
        with suppress(OutOfMemoryError, ExecAbortError):
            super().bootstrap("WARNING")
            super().set_state(WorkerStatus.IDLE)

    def execute_job(self, job: Job, queue: Queue) -> None:
        # The job only wakes the worker: nothing in Redis chooses what code runs.
        self.set_state(WorkerStatus.BUSY)
        record = self._claimed or retry_while_redis_is_away(partial(self._claim, id=job.id))
        self._claimed = None
        if record:
            solve_plan(record, self._database, self.name, self._reporter, self._threads)
        # Python seldom gives memory back, and a fresh worker takes milliseconds.
        if _peak_memory() > self._memory_at_start + MOST_GROWTH_BYTES:
            self._stop_requested = True

    def dequeue_job_and_maintain_ttl(self, *arguments: Any, **options: Any) -> tuple[Job, Queue] | None:
        """Goes on with a Redis that is full, and waits out one that is away, where RQ would quit."""
        dequeue = partial(super().dequeue_job_and_maintain_ttl, *arguments, **options)

        def next_job() -> tuple[Job, Queue] | None:
            while True:
                with suppress(OutOfMemoryError):
                    return dequeue()
                if claimed := self._claim_without_job(take=True):
                    return claimed
                time.sleep(POLL_SECONDS)

        return retry_while_redis_is_away(next_job)

    def _claim(self, **how: Any) -> Record | None:
        fields = self._database.run("claim", worker=self.name, **how)
        return Record(pairs(fields)) if fields else None

    def _claim_without_job(self, **how: Any) -> tuple[Job, Queue] | None:
        """Gives RQ's loop a job that stands for the plan."""
        self._claimed = self._claim(**how)
        if self._claimed is None:
            return None
        return Job(self._claimed.id, self.connection, JSONSerializer), self.queues[0]

    def check_for_suspension(self, burst: bool) -> None:
        """As RQ's, without its transaction, which some servers refuse when they are full."""
        is_suspended = partial(self.connection.exists, WORKERS_SUSPENDED)
        with suppress(RedisError):
            while not self._stop_requested and is_suspended():
                time.sleep(1)

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """As RQ's, without its write to Redis, whose failure would surface inside the solver."""
        self._stop_requested = True
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested

    def set_state(self, state: str, pipeline: Any = None) -> None:
        """Redis learns of it from the scripts that claim and answer, which saves two synced writes a plan."""
        self._state = state

    def heartbeat(self, *arguments: Any, **options: Any) -> None:
        """RQ calls this between plans. During one, the pool and the reporter renew the lease."""
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + SWEEP_SECONDS
            with suppress(RedisError):
                follow_sentinel(self.connection)
                log_releases(self._database.run("idle", worker=self.name), "Redis lost its answer")

    def run_maintenance_tasks(self) -> None:
        """See `recovery.py`. RQ's would fail the jobs that it puts back."""

    def subscribe(self) -> None:
        """Plans are stopped through their record, since a message could be missed."""


class SpareWorker(PlanWorker):
    """Takes only the short plans that long ones hold up, and leaves when there have been none for a while."""

    def dequeue_job_and_maintain_ttl(self, *arguments: Any, **options: Any) -> tuple[Job, Queue] | None:
        deadline = time.monotonic() + SPARE_IDLE_SECONDS
        while time.monotonic() < deadline:
            self.heartbeat()
            if claimed := retry_while_redis_is_away(partial(self._claim_without_job, spare=True)):
                return claimed
            time.sleep(SPARE_POLL_SECONDS)
        return None


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
