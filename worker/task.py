"""Solves one plan: reads its request, solves while reporting, and answers."""

import io
import logging
import signal
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import msgspec
from redis import RedisError

from peakless.intake import read_request
from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.pipeline.engine import solve_problem
from peakless.runtime.cores import usable_cores
from peakless.site import logic
from peakless.worker import documents
from peakless.worker.answers import Answer, answer_of, failure
from peakless.worker.database import Database
from peakless.worker.packing import Chunks, pack, unpack
from peakless.worker.progress import Progress, ProgressReporter
from peakless.worker.record import Record
from peakless.worker.site_store import StoredSite, packed_part, read_site
from peakless.worker.statistics import BOUND_WITHDRAWN, observation

log = logging.getLogger(__name__)
Result = TypeVar("Result")

RETRY_SECONDS = 0.5
SITE_THREADS = 1  # unless the site asks for more: sites come in numbers, and all at the start of a slot
OVERRUN_SECONDS = 300  # past the time limit: ample for reading and writing the largest request


def solve_plan(
    record: Record, database: Database, worker: str, reporter: ProgressReporter, default_threads: int
) -> None:
    """Solves a plan that this worker has claimed, and stores its answer."""
    plan_id = record.id
    solve: Callable[[Progress], tuple[Answer, bytes | None]]
    guide = None
    routine = logging.DEBUG if record.site else logging.INFO  # a site plans every few minutes
    log.log(routine, "plan started", extra={"plan_id": plan_id, "worker": worker})
    try:
        if record.site:
            site = retry_while_redis_is_away(partial(read_site, database, record.site))
            solve = partial(_solve_site, plan_id, site)
        else:
            request = retry_while_redis_is_away(partial(documents.fetch, database, plan_id, "request"))
            solve = partial(_solve_request, request, default_threads)
        # Left to its default action, this signal ends even a process that is stuck in compiled code.
        signal.alarm(int(record.time_limit) + OVERRUN_SECONDS)
        with reporter.following(plan_id) as progress:
            answer, guide = solve(progress)
    except documents.DocumentGone:
        # If the plan was deleted, this answer is not stored either.
        message = (
            "Redis has lost the request. Check that its maxmemory-policy is noeviction, and send it again."
        )
        answer = failure("request_lost", message)
    except Exception as error:
        log.exception("the solver raised an error", extra={"plan_id": plan_id})
        message = f"The solver failed with {type(error).__name__}: {error}"
        answer = failure("solver_error", message)
    finally:
        signal.alarm(0)
    for warning in answer.warnings:
        if warning.code == BOUND_WITHDRAWN:
            log.error("a bound was withdrawn", extra={"plan_id": plan_id, "cause": warning.message})
    stored = retry_while_redis_is_away(partial(_store, database, record, worker, answer, guide))
    event = "plan finished" if stored else "plan no longer held"
    level = routine if answer.status == "succeeded" else logging.INFO
    log.log(level, event, extra={"plan_id": plan_id, "worker": worker, "status": answer.status})


def _solve_request(request: Chunks, default_threads: int, progress: Progress) -> tuple[Answer, None]:
    problem, _ = read_request(b"".join(unpack(request)))
    return answer_of(problem, _solve(default_threads, progress, problem)), None


def _solve_site(plan_id: str, site: StoredSite | None, progress: Progress) -> tuple[Answer, bytes]:
    """Plans the site as it is now. Gives its new guide too."""
    if site is None:
        raise documents.DocumentGone
    plan = logic.plan(site.parts, site.journal(), plan_id, partial(_solve, SITE_THREADS, progress))
    if plan.problem is None:
        answer = Answer("failed", diagnosis=plan.outcome.diagnosis)
    else:
        answer = answer_of(plan.problem, plan.outcome, plan.guide)
    answer.packed["request"] = pack(io.BytesIO(plan.order.request))
    return answer, packed_part(plan.part)


def _solve(default_threads: int, progress: Progress, problem: Problem) -> Outcome:
    threads = min(problem.settings.threads or default_threads, usable_cores())
    return solve_problem(problem, lambda: progress.stopped, progress.note, threads)


def _store(database: Database, record: Record, worker: str, answer: Answer, guide: bytes | None) -> bool:
    models = {"summary": answer.summary, "diagnosis": answer.diagnosis}
    fields = {name: model.model_dump_json() for name, model in models.items() if model}
    if answer.warnings:
        warnings = [*record.warnings, *(warning.model_dump() for warning in answer.warnings)]
        fields["warnings"] = msgspec.json.encode(warnings).decode()
    counters: dict[str, float] = {}
    if any(warning.code == BOUND_WITHDRAWN for warning in answer.warnings):
        counters[BOUND_WITHDRAWN] = 1
    if answer.summary:
        counters |= observation("solve_seconds", answer.summary.solve_seconds)
        if answer.summary.gap is not None:
            counters |= observation("gap", answer.summary.gap)
    with documents.staged(database, answer.packed) as (staged, last_chunks):
        stored, may_lack_copy = database.run(
            "answer",
            *last_chunks,
            guide or b"",
            id=record.id,
            worker=worker,
            status=answer.status,
            fields=fields,
            counters=counters,
            documents=staged,
        )
    # After a failover, the new primary gets the same answer that a caller may have seen on the old one.
    if may_lack_copy and database.replicated_record(record.id).get(b"worker") == worker.encode():
        raise RedisError("The answer was lost in a failover.")
    return bool(stored)


def retry_while_redis_is_away(step: Callable[[], Result]) -> Result:
    """Repeats a step until Redis takes it, so that an outage costs no finished solve."""
    warned = False
    while True:
        try:
            return step()
        except RedisError as error:
            if not warned:
                log.warning("waiting for Redis", extra={"cause": str(error)})
            warned = True
        time.sleep(RETRY_SECONDS)
