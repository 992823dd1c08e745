"""The routes that work a reply out of a plan's stored documents."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import StringConstraints

from peakless.app.api.dependencies import FinishedPlan, PlanId, Plans
from peakless.app.api.errors import error_responses
from peakless.app.api.exports import setpoints, tables
from peakless.app.api.exports.currents import DEFAULT_PHASES, DEFAULT_VOLTAGE
from peakless.app.api.exports.inputs import Inputs, inputs_json
from peakless.app.api.exports.ocpp import OcppProfiles, ocpp_json
from peakless.app.api.exports.openadr import OpenAdrEvent, event_targets, openadr_json
from peakless.app.api.exports.profiles import (
    MAX_PERIODS,
    PROFILE_ID_BASE,
    RAISE_DELAY_SECONDS,
    OcppQuery,
    Version,
)
from peakless.app.api.exports.stored import Unit
from peakless.app.api.offload import offload
from peakless.worker.packing import Chunks

router = APIRouter(prefix="/v1/plans/{plan_id}", tags=["results"], responses=error_responses(404, 409, 422))
router.include_router(tables.router)
router.include_router(setpoints.router)

Feeder = Annotated[str | None, Query(description="A feeder's id. By default it is about the whole site.")]
Heater = Annotated[str | None, Query(description="A heater's id, to get its range of temperatures too.")]
Target = Annotated[str, StringConstraints(min_length=1, max_length=128)]
# Without these, a generated client calls the versions VALUE_0, VALUE_1 and so on.
VERSION_NAMES: dict = {"x-enum-varnames": ["V1_6", "V2_0_1", "V2_1"]}


@router.get("/ocpp", summary="Get OCPP charging profiles", response_model=OcppProfiles)
async def get_ocpp(
    plan: FinishedPlan,
    version: Annotated[Version, Query(description="Of OCPP.", json_schema_extra=VERSION_NAMES)] = "1.6",
    unit: Annotated[
        Unit | None,
        Query(
            description="Watts, or amperes a phase. A charger's own wins. "
            "By default amperes where the request states phases, and else watts."
        ),
    ] = None,
    voltage: Annotated[
        float, Query(ge=1, le=100_000, description="From a phase to neutral, unless the site states it.")
    ] = DEFAULT_VOLTAGE,
    phases: Annotated[int, Query(ge=1, le=3, description="Of a job that states none.")] = DEFAULT_PHASES,
    max_periods: Annotated[
        int | None, Query(ge=1, le=MAX_PERIODS, description="That a charger takes, unless it states its own.")
    ] = None,
    whole_amperes: Annotated[
        bool, Query(description="Rounds limits down to these, and not to tenths.")
    ] = False,
    profile_id_base: Annotated[
        int, Query(ge=0, le=2 * 10**9, description="A profile's id is this plus its connector's number.")
    ] = PROFILE_ID_BASE,
    raise_delay_seconds: Annotated[
        int,
        Query(
            ge=0,
            le=600,
            description="How far clocks may differ. A raise that needs another's room waits so long.",
        ),
    ] = RAISE_DELAY_SECONDS,
) -> Response:
    """A profile for each connector, with a limit of zero where its job is off or was left out."""
    query = OcppQuery(
        version, unit, voltage, phases, max_periods, whole_amperes, profile_id_base, raise_delay_seconds
    )
    return _json(await offload(ocpp_json, *await _documents(plan), **asdict(query)))


@router.get("/openadr", summary="Get an OpenADR 3 event", response_model=OpenAdrEvent)
async def get_openadr(
    plan: FinishedPlan,
    program_id: Annotated[
        str, Query(pattern=r"^[a-zA-Z0-9_-]+$", max_length=128, description="The id that the server gave it.")
    ] = "peakless",
    feeder: Feeder = None,
    target: Annotated[
        list[Target] | None,
        Query(description="Whom the event is for. By default the request's `site.id`."),
    ] = None,
    all_sites: Annotated[
        bool, Query(description="Leaves the targets out, which binds all the program.")
    ] = False,
    target_type: Annotated[
        str | None,
        Query(
            min_length=1, max_length=128, description="For OpenADR 3.0, whose targets have one: `VEN_NAME`."
        ),
    ] = None,
    priority: Annotated[int | None, Query(ge=0, lt=2**31, description="The lowest number wins.")] = None,
) -> Response:
    """The planned import and export of the site or of a feeder in each slot, as capacity limits in kW."""
    site_id = (await plan.plans.get(plan.id)).plan().site_id
    targets = event_targets(target or [], site_id, all_sites, typed=target_type is not None)
    event = await offload(
        openadr_json,
        await plan.read("profile"),
        plan_id=plan.id,
        program_id=program_id,
        feeder=feeder,
        priority=priority,
        targets=targets,
        target_type=target_type,
    )
    return _json(event)


@router.get("/inputs", summary="Get the request slot by slot", response_model=Inputs)
async def get_inputs(plan_id: PlanId, plans: Plans, feeder: Feeder = None, heater: Heater = None) -> Response:
    """The base load, generation, limit and prices as they were read, with a schedule or without."""
    succeeded = (await plans.get(plan_id)).plan().status == "succeeded"
    stored = [await plans.document(plan_id, "request")]
    if succeeded:
        stored += [await plans.document(plan_id, "schedule"), await plans.document(plan_id, "profile")]
    return _json(await offload(inputs_json, *stored, feeder=feeder, heater=heater))


async def _documents(plan: FinishedPlan) -> list[Chunks]:
    return [await plan.read("request"), await plan.read("schedule"), await plan.read("profile")]


def _json(reply: bytes) -> Response:
    return Response(reply, media_type="application/json")
