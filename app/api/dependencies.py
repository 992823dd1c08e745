"""What routes are given: the caller's view of the store, and a finished plan's documents."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Path, Request, Response
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from peakless.app.api.downloads import document_reply
from peakless.app.api.problems import ApiError, no_such_plan
from peakless.app.api.waiting import Waiters
from peakless.worker import documents
from peakless.worker.packing import Chunks
from peakless.worker.record import Record
from peakless.worker.store import PlanStore

PlanId = Annotated[str, Path(description="The plan's `id`.", examples=["5f0c1a7e9b3d4c62a8e41d07b6f29c35"])]

# Anything else cannot be a plan, and must not become part of a key in Redis.
ID_CHARACTERS = frozenset("0123456789abcdef")


@dataclass(frozen=True)
class CallerPlans:
    """The plans of the key that made the request."""

    store: PlanStore
    waiters: Waiters
    owner: str

    async def get(self, plan_id: str, wait: float = 0) -> Record:
        with self.waiters.watch(plan_id) as event:
            record = await run_in_threadpool(self.store.get, plan_id, self.owner)
            latest = record and await self.follow(record, event, wait)
        if latest is None:
            raise no_such_plan()
        return latest

    async def follow(self, record: Record, event: asyncio.Event, wait: float) -> Record | None:
        """The plan once it has ended or the time is up, or None if it has been deleted."""
        deadline = time.monotonic() + wait
        while not (record.ended or self.waiters.shutting_down) and (left := deadline - time.monotonic()) > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(left):
                    await event.wait()
            event.clear()
            # The plan is stored, so an outage is no reason to answer with an error.
            with suppress(RedisError):
                latest = await run_in_threadpool(self.store.get, record.id, self.owner)
                if latest is None:
                    return None
                record = latest
        return record

    async def check_has_request(self, plan_id: str) -> None:
        """A site's own plan gets its request only with its answer."""
        record = await self.get(plan_id)
        if record.site and not record.ended:
            raise ApiError(409, "plan_not_finished", "A site's plan has its request once it has ended.")

    async def document(self, plan_id: str, name: documents.DocumentName) -> Chunks:
        """Of a plan that `get` has shown to be the caller's."""
        return await run_in_threadpool(documents.fetch, self.store.database, plan_id, name)

    async def download(self, plan_id: str, name: documents.DocumentName) -> Response:
        """The reply that is this document, of a plan that `get` has shown to be the caller's."""
        return await run_in_threadpool(document_reply, self.store.database, plan_id, name)


async def _caller_plans(request: Request) -> CallerPlans:
    if not ID_CHARACTERS.issuperset(request.path_params.get("plan_id", "")):
        raise no_such_plan()
    return CallerPlans(request.app.state.store, request.app.state.waiters, request.scope["owner"])


Plans = Annotated[CallerPlans, Depends(_caller_plans)]


@dataclass(frozen=True)
class SucceededPlan:
    """A plan that has a schedule, and the way to its documents."""

    plans: CallerPlans
    id: str
    created_at: datetime
    finished_at: datetime

    async def read(self, name: documents.DocumentName) -> Chunks:
        """Still compressed. `offload` hands it to its function as bytes."""
        return await self.plans.document(self.id, name)

    async def download(self, name: documents.DocumentName) -> Response:
        """The reply that is this document."""
        return await self.plans.download(self.id, name)


async def _succeeded_plan(plan_id: PlanId, plans: Plans) -> SucceededPlan:
    plan = (await plans.get(plan_id)).plan()
    if plan.finished_at is None:
        message = (
            f"The plan is still {plan.status}. Wait for it with ?wait=30, or stop it to keep its best so far."
        )
        raise ApiError(409, "plan_not_finished", message)
    if plan.status != "succeeded":
        raise ApiError(
            409, "no_schedule", f"The plan is {plan.status} and has no schedule. See its `diagnosis`."
        )
    return SucceededPlan(plans, plan.id, plan.created_at, plan.finished_at)


FinishedPlan = Annotated[SucceededPlan, Depends(_succeeded_plan)]
