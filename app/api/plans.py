"""The routes that create, follow, list and end plans."""

import logging
from typing import IO, Annotated
from uuid import uuid4

import msgspec
from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import AwareDatetime, BaseModel, Field
from starlette.concurrency import run_in_threadpool

from peakless.app.api.body import spooled_body
from peakless.app.api.dependencies import PlanId, Plans
from peakless.app.api.errors import error_responses
from peakless.app.api.offload import offload
from peakless.app.api.openapi import PLAN_CREATED, PLAN_REQUEST_BODY
from peakless.app.api.problems import no_such_plan
from peakless.app.api.validation import inspect_request
from peakless.catalog.registry import listing
from peakless.model.problem import Labels
from peakless.schema import AlgorithmInfo, Plan, Status
from peakless.schema.limits import MAX_NAME_LENGTH
from peakless.worker.packing import pack
from peakless.worker.record import Record
from peakless.worker.store import PlanStore, Submission

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1", tags=["plans"])

STOP_WAIT_SECONDS = 5

Wait = Annotated[
    float,
    Query(
        ge=0,
        le=60,
        allow_inf_nan=False,
        description="Seconds to hold the reply until the plan ends. Keep it under a proxy's usual 60.",
    ),
]


class PlanList(BaseModel):
    """One page of the caller's plans, newest first."""

    plans: list[Plan] = Field(description="The plans of this page.")
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page; null on the last.")


class AlgorithmList(BaseModel):
    """What `solver.algorithm` can name."""

    algorithms: list[AlgorithmInfo] = Field(description="Each with its problem, ratio and source.")


@router.post(
    "/plans",
    status_code=202,
    responses=error_responses(400, 409, 413, 415, 422, 429)
    | {202: PLAN_CREATED}
    | error_responses(409, description="The `Idempotency-Key` was used with another body."),
    openapi_extra={"requestBody": PLAN_REQUEST_BODY},
)
async def create_plan(
    request: Request,
    response: Response,
    plans: Plans,
    wait: Wait = 0,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="Makes a retry safe: the same key and the same bytes give the same plan.",
        ),
    ] = None,
) -> Plan:
    """Stores a request and queues it. Once accepted, a plan always reaches a final status."""
    plan_id = uuid4().hex
    with plans.waiters.watch(plan_id) as event:
        async with spooled_body(request) as body:
            retention_hours = request.app.state.settings.retention_hours
            findings = await offload(inspect_request, body, retention_hours=retention_hours)
            record = await run_in_threadpool(
                _add, plans.store, plan_id, plans.owner, body, findings, idempotency_key
            )
        if record.id == plan_id:
            log.info("plan accepted", extra={"plan_id": plan_id})
            record = await plans.follow(record, event, wait) or record
    if record.id != plan_id:
        with plans.waiters.watch(record.id) as event:
            event.set()  # it may have ended before the watch began
            record = await plans.follow(record, event, wait) or record
    response.headers["Location"] = f"{request.app.state.settings.base_url}/v1/plans/{record.id}"
    return record.plan()


@router.get("/plans", responses=error_responses(422), response_description="A page of plans.")
async def list_plans(
    plans: Plans,
    status: Annotated[Status | None, Query(description="Only plans with this status.")] = None,
    site_id: Annotated[
        str | None, Query(max_length=MAX_NAME_LENGTH, description="Only plans with this `site.id`.")
    ] = None,
    created_after: Annotated[
        AwareDatetime | None, Query(description="Only plans created after this time, which has an offset.")
    ] = None,
    created_before: Annotated[
        AwareDatetime | None, Query(description="Only plans created before this time, which has an offset.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most plans on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="The last page's `next_cursor`.")
    ] = None,
) -> PlanList:
    """Lists the caller's plans, newest first."""
    records, next_cursor = await run_in_threadpool(
        plans.store.page, plans.owner, status, limit, cursor, site_id, created_after, created_before
    )
    return PlanList(plans=[record.plan() for record in records], next_cursor=next_cursor)


@router.get("/plans/{plan_id}", responses=error_responses(404, 422), response_description="The plan.")
async def get_plan(plan_id: PlanId, plans: Plans, wait: Wait = 0) -> Plan:
    """Gives a plan's status, and its summary: while it runs, that of the best schedule so far."""
    return (await plans.get(plan_id, wait)).plan()


@router.post("/plans/{plan_id}/stop", responses=error_responses(404), response_description="The plan.")
async def stop_plan(plan_id: PlanId, plans: Plans) -> Plan:
    """Ends the search and keeps the best schedule so far; without one, the plan is `cancelled`.

    The reply waits up to five seconds for the plan to end. A plan that has ended stays as it is.
    """
    await run_in_threadpool(plans.store.stop, plan_id, plans.owner)
    return (await plans.get(plan_id, STOP_WAIT_SECONDS)).plan()


@router.delete(
    "/plans/{plan_id}",
    status_code=204,
    responses=error_responses(404),
    response_description="The plan is gone.",
)
async def delete_plan(plan_id: PlanId, plans: Plans) -> Response:
    """Stops a plan and removes all its data."""
    if not await run_in_threadpool(plans.store.delete, plan_id, plans.owner):
        raise no_such_plan()
    log.info("plan deleted", extra={"plan_id": plan_id})
    return Response(status_code=204)


@router.get("/algorithms", response_description="The algorithms.")
async def list_algorithms() -> AlgorithmList:
    """Lists the algorithms, with the requests that each applies to and its ratio."""
    return AlgorithmList(algorithms=listing())


def _add(
    store: PlanStore, plan_id: str, owner: str, body: IO[bytes], findings: bytes, key: str | None
) -> Record:
    found = msgspec.json.decode(findings)
    submission = Submission(pack(body), **found | {"labels": Labels(**found["labels"])})
    return store.add(plan_id, owner, submission, key)
