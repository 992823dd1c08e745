"""A caller's sites: each change is worked out from the stored site, and stored before it is answered."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Annotated, TypeVar
from weakref import WeakValueDictionary

import msgspec
from fastapi import Depends, Request
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from peakless.app.api.dependencies import CallerPlans
from peakless.app.api.offload import if_small, in_own_process, offload
from peakless.app.api.problems import ApiError, no_such_site
from peakless.app.api.sites import work
from peakless.intake import TooLargeHere
from peakless.schema import InvalidRequest
from peakless.site import logic
from peakless.site.reading import StaleReading
from peakless.site.state import Change, Parts
from peakless.worker.site_store import ALL_PARTS, Receipt, SiteChanged, SiteStore, StoredSite
from peakless.worker.store import Refused

Result = TypeVar("Result")

PATIENCE_SECONDS = 10  # with a site that other API processes keep changing
LONGEST_BACKOFF_SECONDS = 0.01
NEARLY_FULL = {
    "code": "share_full",
    "message": "This key has no more room in Redis, so this site's readings will be refused once its "
    "history has grown further. Delete finished plans or other sites.",
}

# Within one process, changes to a site queue up here rather than race for Redis.
_turns: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()


@dataclass(frozen=True)
class Taken:
    """A reading that is stored."""

    change: Change
    receipt: Receipt
    coming_plan: str | None  # one that is worth waiting for


@dataclass(frozen=True)
class CallerSites:
    """The sites of the key that made the request."""

    store: SiteStore
    plans: CallerPlans

    async def get(self, site_id: str, whole: bool = False) -> StoredSite:
        """With `whole`, the seeds and the journal come too."""
        details = (ALL_PARTS, True) if whole else ()
        site = await run_in_threadpool(self.store.read, self.plans.owner, site_id, *details)
        if site is None:
            raise no_such_site()
        return site

    async def describe(self, site_id: str, body: IO[bytes]) -> Parts:
        """Creates the site or replaces its description, and returns it as it is then."""

        async def step() -> Parts:
            site = await run_in_threadpool(self.store.read, self.plans.owner, site_id, ALL_PARTS)
            earlier = msgspec.msgpack.encode(site and site.parts)
            described = await offload(work.describe, body, earlier, site_id=site_id)
            change = msgspec.msgpack.decode(described, type=Change)
            await run_in_threadpool(self.store.write, self.plans.owner, site_id, site, change)
            return replace(site.parts, **change.parts) if site else Parts(**change.parts)

        return await self._in_turn(site_id, step)

    async def take_reading(self, site_id: str, body: bytes, wait: float) -> bytes:
        """Stores a reading, and returns its reply."""
        taken = await self._in_turn(site_id, partial(self._take, site_id, body))
        reply = taken.change.reply
        if wait and taken.coming_plan and taken.receipt.has_workers:
            # The reading is stored and has a reply, so nothing that goes wrong now is a reason for an error.
            with suppress(ApiError, RedisError, Refused, TooLargeHere):
                if (await self.plans.get(taken.coming_plan, wait)).ended:
                    again = partial(run_in_threadpool, self._answer_again, site_id, taken.change)
                    reply = await self._in_turn(site_id, again) or reply
        return _with_warning(reply, NEARLY_FULL) if taken.receipt.nearly_full else reply

    async def _take(self, site_id: str, body: bytes) -> Taken:
        with suppress(TooLargeHere):
            return await run_in_threadpool(self._take_here, site_id, body)
        # With no plan to go by, the plain rule lays out the whole site.
        site = await self.get(site_id)
        taken = await in_own_process(
            work.take_reading, body, msgspec.msgpack.encode(site.parts), now=site.now
        )
        change = msgspec.msgpack.decode(taken, type=Change)
        return await run_in_threadpool(self._store_reading, site_id, site, change)

    def _take_here(self, site_id: str, body: bytes) -> Taken:
        site = self._read(site_id)
        try:
            change = if_small(partial(logic.take_reading, site.parts, body, site.now))
        except InvalidRequest as error:
            outcome = "stale" if isinstance(error, StaleReading) else "invalid"
            self.store.plans.database.run("count", name=f"readings:{outcome}")
            raise
        return self._store_reading(site_id, site, change)

    def _store_reading(self, site_id: str, site: StoredSite, change: Change) -> Taken:
        if not change.parts:
            # A repeat is written too: its caller may be here since no replica had confirmed the first.
            return Taken(change, self.store.write(self.plans.owner, site_id, site, change, "repeated"), None)
        receipt = self.store.write(self.plans.owner, site_id, site, change, "taken")
        return Taken(change, receipt, receipt.queued_plan or site.unfinished_plan)

    def _answer_again(self, site_id: str, first: Change) -> bytes:
        """The reply by the newest plan. Empty if another reading has come since."""
        site = self._read(site_id)
        change = if_small(partial(logic.answer_again, site.parts, first.at))
        if change.parts:
            self.store.write(self.plans.owner, site_id, site, change)
        return change.reply

    def _read(self, site_id: str) -> StoredSite:
        site = self.store.read(self.plans.owner, site_id)
        if site is None:
            raise no_such_site()
        return site

    async def _in_turn(self, site_id: str, step: Callable[[], Awaitable[Result]]) -> Result:
        """Repeats a step that reads and writes the site, until no other write has come in between."""
        async with _turns.setdefault((self.plans.owner, site_id), asyncio.Lock()):
            deadline = time.monotonic() + PATIENCE_SECONDS
            while time.monotonic() < deadline:
                with suppress(SiteChanged):
                    return await step()
                await asyncio.sleep(random.uniform(0, LONGEST_BACKOFF_SECONDS))
        raise ApiError(503, "site_busy", "Other requests kept changing the site. Try again.")


def _with_warning(reply: bytes, warning: dict[str, str]) -> bytes:
    document = msgspec.json.decode(reply)
    document["warnings"].append(warning)
    return msgspec.json.encode(document)


async def _caller_sites(request: Request) -> CallerSites:
    state = request.app.state
    return CallerSites(state.sites, CallerPlans(state.store, state.waiters, request.scope["owner"]))


Sites = Annotated[CallerSites, Depends(_caller_sites)]
