"""Warms the solvers once, forks the workers, and holds their leases."""

import gc
import logging
import os
import signal
import socket
import time
from contextlib import suppress
from typing import NoReturn
from uuid import uuid4

from highspy import Highs
from redis import RedisError

from peakless.pipeline.engine import warm_up
from peakless.worker.database import Database
from peakless.worker.plan_worker import PlanWorker, SpareWorker
from peakless.worker.processes import ChildWatch, Signals, describe_exit, die_with_parent
from peakless.worker.recovery import SWEEP_SECONDS, Sweeper, release_plans

log = logging.getLogger(__name__)

GRACE_SECONDS = 3  # for running plans to finish at shutdown, before they are handed back
RETRY_SECONDS = 0.2
LOOK_SECONDS = 0.2  # for a short plan that long ones hold up
LONGEST_STOP_SECONDS = 3  # of a worker that a signal has stopped


def _log_progress(done: int, total: int) -> None:
    log.info("compiling the solvers", extra={"done": done, "of": total})


class Pool:
    """Starts no thread, so that it is always safe to fork."""

    def __init__(self, redis_url: str, size: int, threads: int) -> None:
        self._redis_url = redis_url
        self._size = size
        self._threads = threads
        self._database = Database(redis_url)
        self._sweeper = Sweeper(self._database)
        self._workers: dict[ChildWatch, str] = {}  # process: worker name
        self._spare: ChildWatch | None = None  # the last such worker, which is among those while it lives
        self._exited: dict[str, str | None] = {}  # worker name: cause of death; until Redis has been told

    def run(self) -> None:
        """Keeps the workers running until a signal asks to stop."""
        began = time.monotonic()
        warm_up(on_progress=_log_progress)
        # A fork has only the thread that made it, and HiGHS would wait for ever for the others.
        Highs.resetGlobalScheduler(True)
        # The collector would otherwise write to, and so copy, every page that the workers share.
        gc.freeze()
        log.info("solvers are warm", extra={"seconds": round(time.monotonic() - began, 1)})
        signals = Signals()
        next_sweep = 0.0
        while not signals.stopping:
            self._reap()
            self._reconcile(signals)
            if time.monotonic() >= next_sweep:
                self._renew_leases()
                self._sweeper.sweep()
                next_sweep = time.monotonic() + SWEEP_SECONDS
            signals.wait(LOOK_SECONDS)
        self._shut_down(signals)

    def _reconcile(self, signals: Signals) -> None:
        """Brings Redis and the number of workers up to date, unless Redis is away."""
        with suppress(RedisError):
            self._release_exited()
            has_spare = self._spare in self._workers
            if missing := self._size + has_spare - len(self._workers):
                # A worker would die of a Redis that is away, at its first write.
                self._database.probe()
                for _ in range(missing):
                    self._fork(signals, PlanWorker)
                self._renew_leases()
            elif not has_spare and self._database.run("held_up"):
                self._spare = self._fork(signals, SpareWorker)

    def _renew_leases(self) -> None:
        with suppress(RedisError):
            self._database.run("renew", workers=list(self._workers.values()))

    def _release_exited(self) -> None:
        for name, cause in list(self._exited.items()):
            release_plans(self._database, cause, name)
            del self._exited[name]

    def _fork(self, signals: Signals, kind: type[PlanWorker]) -> ChildWatch:
        name, parent = f"{socket.gethostname()}-{uuid4().hex[:8]}", os.getpid()
        pid = os.fork()
        if pid == 0:
            signals.restore()
            self._run_worker(kind, name, parent)
        process = ChildWatch(pid)
        self._workers[process] = name
        log.info("worker started", extra={"worker": name, "worker_pid": pid, "spare": kind is SpareWorker})
        return process

    def _run_worker(self, kind: type[PlanWorker], name: str, parent: int) -> NoReturn:
        try:
            die_with_parent(parent)
            kind(name, Database(self._redis_url), self._threads).work()
        except RedisError as error:
            log.warning("worker lost Redis", extra={"worker": name, "cause": str(error)})
            time.sleep(RETRY_SECONDS)
        except Exception:
            log.exception("worker failed", extra={"worker": name})
            time.sleep(SWEEP_SECONDS)
        finally:
            os._exit(0)

    def _reap(self, blame: bool = True) -> None:
        for process, name in list(self._workers.items()):
            if (code := process.poll()) is not None:
                del self._workers[process]
                self._exited[name] = _cause(code) if blame else None
                if blame and code:
                    log.warning("worker died", extra={"worker": name, "cause": self._exited[name]})
            elif process.stopped_seconds() >= LONGEST_STOP_SECONDS:
                # Continued, it would find its time limit spent. The plan is not to blame, and starts afresh.
                log.warning("replacing a stopped worker", extra={"worker": name})
                os.kill(process.pid, signal.SIGKILL)
                os.waitpid(process.pid, 0)
                del self._workers[process]
                self._exited[name] = None

    def _shut_down(self, signals: Signals) -> None:
        for ending in (signal.SIGTERM, signal.SIGKILL):
            for process in self._workers:
                os.kill(process.pid, ending)
            deadline = time.monotonic() + GRACE_SECONDS
            while self._workers and time.monotonic() < deadline:
                signals.wait(RETRY_SECONDS)
                self._reap(blame=False)
        # If Redis is away, the leases run out instead.
        with suppress(RedisError):
            self._release_exited()


def _cause(exit_code: int) -> str:
    if exit_code == 0:
        return "it quit on an error, which is in its log"
    if exit_code == -signal.SIGALRM:
        return "it ran far past the time limit"
    hint = ", as happens when memory runs out" if exit_code == -signal.SIGKILL else ""
    return f"it {describe_exit(exit_code)}{hint}"
