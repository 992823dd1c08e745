"""The routes that give a plan's documents. They send the stored bytes, and never parse them to do so."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from peakless.app.api.dependencies import FinishedPlan, PlanId, Plans
from peakless.app.api.errors import error_responses
from peakless.app.api.exports.tables import UnlistedForm, get_profile_csv, get_schedule_csv
from peakless.schema import Certificate, Flexibility, PlanRequest, Profile, Schedule
from peakless.worker.documents import DocumentGone

router = APIRouter(prefix="/v1/plans/{plan_id}", tags=["results"])

# Not in the OpenAPI document, since a generated client reads one kind of reply from a route.
Format = Annotated[Literal["json", "csv"], Query(include_in_schema=False)]
TABLE_ERRORS = error_responses(404, 409, 413, 422)


@router.get(
    "/schedule", response_model=Schedule, responses=TABLE_ERRORS, response_description="The schedule."
)
async def get_schedule(plan: FinishedPlan, form: UnlistedForm, format: Format = "json") -> Response:
    """Says when each job runs and at what power, and why any job is left out.

    With `?format=csv` it is the same as `schedule.csv`.
    """
    return await get_schedule_csv(plan, form) if format == "csv" else await plan.download("schedule")


@router.get("/profile", response_model=Profile, responses=TABLE_ERRORS, response_description="The profile.")
async def get_profile(plan: FinishedPlan, form: UnlistedForm, format: Format = "json") -> Response:
    """Gives the load of the site and its feeders in each slot, beside the uncontrolled load and the limit.

    With `?format=csv` it is the same as `profile.csv`.
    """
    return await get_profile_csv(plan, form) if format == "csv" else await plan.download("profile")


@router.get(
    "/certificate",
    response_model=Certificate,
    responses=error_responses(404, 409),
    response_description="The certificate.",
)
async def get_certificate(plan: FinishedPlan) -> Response:
    """Gives the evidence that no schedule is better than `summary.bound`."""
    return await plan.download("certificate")


@router.get(
    "/flexibility",
    response_model=Flexibility,
    responses=error_responses(404, 409),
    response_description="The offers.",
)
async def get_flexibility(plan: FinishedPlan) -> Response:
    """Gives how far the load can move in each window of the request's `flexibility`, and at what cost."""
    try:
        return await plan.download("flexibility")
    except DocumentGone:  # its request had no windows
        return Response(Flexibility(windows=[]).as_json(), media_type="application/json")


@router.get(
    "/request",
    response_model=PlanRequest,
    responses=error_responses(404, 409),
    response_description="The request.",
)
async def get_request(plan_id: PlanId, plans: Plans) -> Response:
    """Gives the request as it was accepted."""
    await plans.check_has_request(plan_id)
    return await plans.download(plan_id, "request")
