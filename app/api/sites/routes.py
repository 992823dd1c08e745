"""The routes that describe a site, take its readings, and tell its history."""

import logging
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from peakless.app.api.body import spooled_body
from peakless.app.api.errors import error_responses
from peakless.app.api.offload import offload
from peakless.app.api.openapi import json_body
from peakless.app.api.plans import Wait
from peakless.app.api.problems import no_such_site
from peakless.app.api.sites import work
from peakless.app.api.sites.caller import CallerSites, Sites
from peakless.schema.limits import MAX_NAME_LENGTH
from peakless.site import logic
from peakless.site.schema import (
    MAX_DESCRIPTION_BYTES,
    MAX_READING_BYTES,
    Reading,
    ReadingReply,
    SiteDescription,
    SiteHistory,
    SiteStatus,
    SiteSummary,
)

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1/sites", tags=["sites"])

SiteId = Annotated[
    str, Path(max_length=MAX_NAME_LENGTH, description="Your own name for the site.", examples=["campus"])
]
NO_SITE = error_responses(404, description="There is no such site, or it belongs to another key.")
LIMITED = error_responses(
    429, description="The key has too many sites, the site too many readings, or no room."
)


class SiteList(BaseModel):
    """One page of the caller's sites, in the order of their ids."""

    sites: list[SiteSummary] = Field(description="The sites of this page.")
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page; null on the last.")


class JsonReply(Response):
    media_type = "application/json"


class CsvReply(Response):
    media_type = "text/csv"


@router.put(
    "/{site_id}",
    response_model=SiteStatus,
    response_description="The site.",
    responses=error_responses(400, 413, 415) | LIMITED,
    openapi_extra=json_body(SiteDescription, MAX_DESCRIPTION_BYTES),
)
async def put_site(site_id: SiteId, request: Request, sites: Sites) -> Response:
    """Creates a site, or replaces its description and keeps all that it has learned."""
    async with spooled_body(request, MAX_DESCRIPTION_BYTES) as body:
        parts = await sites.describe(site_id, body)
    log.info("site described", extra={"site_id": site_id})
    return JsonReply(await run_in_threadpool(logic.status_json, site_id, parts))


@router.post(
    "/{site_id}/readings",
    response_model=ReadingReply,
    response_description="The setpoints.",
    responses=error_responses(400, 413, 415)
    | error_responses(409, description="The site has a later reading already.")
    | NO_SITE
    | LIMITED,
    openapi_extra=json_body(Reading, MAX_READING_BYTES),
)
async def post_reading(site_id: SiteId, request: Request, sites: Sites, wait: Wait = 0) -> Response:
    """Takes what is measured, and gives the setpoints. `wait` holds the reply for a plan that is due."""
    async with spooled_body(request, MAX_READING_BYTES) as body:
        reading = body.read()
    return JsonReply(await sites.take_reading(site_id, reading, wait))


@router.get("", response_description="A page of sites.")
def list_sites(
    sites: Sites,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most sites on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(max_length=MAX_NAME_LENGTH, description="The last page's `next_cursor`.")
    ] = None,
) -> SiteList:
    """Lists the caller's sites, in the order of their ids."""
    found, next_cursor = sites.store.page(sites.plans.owner, limit, cursor)
    summaries = [logic.summary_of(site_id, parts) for site_id, parts in found.items()]
    return SiteList(sites=summaries, next_cursor=next_cursor)


@router.get("/{site_id}", response_model=SiteStatus, response_description="The site.", responses=NO_SITE)
async def get_site(site_id: SiteId, sites: Sites) -> Response:
    """Gives the description, the state, the peak so far and the latest plan's id."""
    site = await sites.get(site_id)
    return JsonReply(await run_in_threadpool(logic.status_json, site_id, site.parts))


@router.delete("/{site_id}", status_code=204, response_description="The site is gone.", responses=NO_SITE)
def delete_site(site_id: SiteId, sites: Sites) -> Response:
    """Removes a site, its history and its plans."""
    if not sites.store.delete(sites.plans.owner, site_id):
        raise no_such_site()
    log.info("site deleted", extra={"site_id": site_id})
    return Response(status_code=204)


async def _history_query(
    start: Annotated[str | None, Query(max_length=64, description="ISO 8601. Nothing before this.")] = None,
    end: Annotated[str | None, Query(max_length=64, description="ISO 8601. Nothing from this on.")] = None,
    job_id: Annotated[str | None, Query(max_length=MAX_NAME_LENGTH, description="Only this job.")] = None,
) -> dict[str, str | None]:
    return {"start": start, "end": end, "job_id": job_id}


HistoryQuery = Annotated[dict[str, str | None], Depends(_history_query)]


@router.get(
    "/{site_id}/history", response_model=SiteHistory, response_description="The history.", responses=NO_SITE
)
async def get_history(site_id: SiteId, sites: Sites, query: HistoryQuery) -> Response:
    """Gives the powers in each slot, and each job's stay with its waits and their reasons."""
    return JsonReply(await _history(sites, site_id, query, as_csv=False))


@router.get(
    "/{site_id}/history.csv",
    summary="Get the history as CSV",
    response_class=CsvReply,
    response_description="The history.",
    responses=NO_SITE,
)
async def get_history_csv(site_id: SiteId, sites: Sites, query: HistoryQuery) -> Response:
    """Gives the history's slots as a table."""
    table = await _history(sites, site_id, query, as_csv=True)
    return CsvReply(table, headers={"Content-Disposition": 'attachment; filename="history.csv"'})


async def _history(sites: CallerSites, site_id: str, query: dict[str, str | None], as_csv: bool) -> bytes:
    site = await sites.get(site_id, whole=True)
    parts = msgspec.msgpack.encode(site.parts)
    blocks = msgspec.msgpack.encode([*site.blocks, site.recent])
    kept_from = sites.store.history_start(site.at or 0)
    return await offload(work.history, parts, blocks, kept_from=kept_from, as_csv=as_csv, **query)
