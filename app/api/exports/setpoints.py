"""What every device is to draw at one moment, for a controller that switches them itself."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import partial
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Query, Response
from starlette.concurrency import run_in_threadpool

from peakless.app.api.dependencies import FinishedPlan
from peakless.app.api.exports.stored import StoredPlan
from peakless.app.api.offload import offload
from peakless.intake.measurements import read_measurements, read_moment, refuse
from peakless.rule import Guide, OtherFormat, guide_of, setpoints
from peakless.schema import Setpoints
from peakless.worker import documents
from peakless.worker.packing import unpack

router = APIRouter()

MAX_NAMED_VALUES = 1_000


@dataclass(frozen=True)
class Question:
    """The route's parameters."""

    at: str | None = None
    base_kw: float | None = None
    generation_kw: float | None = None
    feeder_base_kw: list[str] | None = None
    level: list[str] | None = None


@router.get("/setpoints", summary="Get the setpoints", response_model=Setpoints)
async def get_setpoints(
    plan: FinishedPlan,
    at: Annotated[
        str | None, Query(description="ISO 8601, or `now`. By default the horizon's start.", max_length=64)
    ] = None,
    base_kw: Annotated[
        float | None,
        Query(description="The site's uncontrolled load as measured, less the sun that is there."),
    ] = None,
    generation_kw: Annotated[
        float | None, Query(description="The sun that is there. By default the forecast.")
    ] = None,
    feeder_base_kw: Annotated[
        list[str] | None,
        Query(description="As `base_kw`, on and under a feeder: `north:12.5`.", max_length=MAX_NAMED_VALUES),
    ] = None,
    level: Annotated[
        list[str] | None,
        Query(description="A store's kWh or a heater's degrees: `battery:41`.", max_length=MAX_NAMED_VALUES),
    ] = None,
) -> Response:
    """What every job, store and heater is to draw at one moment, corrected by what was measured then."""
    question = Question(at, base_kw, generation_kw, feeder_base_kw, level)
    fetch = partial(documents.fetch_chunk, plan.plans.store.database, plan.id, "guide")
    try:
        reply = await run_in_threadpool(guided_json, fetch, question)
    except (documents.DocumentGone, OtherFormat):
        stored = [await plan.read("request"), await plan.read("schedule"), await plan.read("profile")]
        reply = await offload(unguided_json, *stored, **asdict(question))
    return Response(reply, media_type="application/json")


def guided_json(fetch: Callable[[int], bytes], question: Question) -> bytes:
    """The reply, from the stored guide, whose packed pages `fetch` gives by number."""
    guide = Guide.decode(*unpack([fetch(0)]))
    at = read_moment(guide.horizon, question.at)
    if page := guide.page_of(int(guide.position(at))):
        guide = guide.with_page(page, *unpack([fetch(page)]))
    return _reply(guide, at, question)


def unguided_json(request: bytes, schedule: bytes, profile: bytes, **options: Any) -> bytes:
    """The reply for a plan that is stored with no guide that this release reads."""
    question = Question(**options)
    plan = StoredPlan(request, schedule, profile)
    at = read_moment(plan.horizon, question.at)
    slot = plan.second(at.isoformat()) // plan.slot_seconds
    return _reply(guide_of(plan.problem, plan.schedule, slots=slice(slot, slot + 1)), at, question)


def _reply(guide: Guide, at: datetime, question: Question) -> bytes:
    feeders = _named_values("feeder_base_kw", question.feeder_base_kw)
    levels = _named_values("level", question.level)
    reading = read_measurements(guide, question.base_kw, question.generation_kw, feeders, levels)
    return msgspec.json.encode(setpoints(guide, at, reading))


def _named_values(path: str, texts: list[str] | None) -> dict[str, float]:
    values = {}
    for text in texts or ():
        name, _, number = text.rpartition(":")
        try:
            values[name] = float(number)
        except ValueError:
            refuse(path, "wrong_type", f"{path} must be an id, a colon and a number, not {text[:100]!r}.")
    return values
