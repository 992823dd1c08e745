"""Sites in Redis. A change is stored only if no other came since the site was read, so they apply in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal
from uuid import uuid4

import msgspec
import zstandard

from peakless.site.logic import terms_of
from peakless.site.state import DAY, Change, Entry, Parts
from peakless.worker.database import REPLICATED_KEY, Database
from peakless.worker.journal import BLOCK_ENTRIES, block_of, entries_of
from peakless.worker.record import UnknownFormat
from peakless.worker.store import PlanStore, Refused, digest

KNOWN_FORMATS = (b"1",)
ALL_PARTS = tuple(field.name for field in fields(Parts))
HOT_PARTS = ("description", "state", "guide")  # all that a reading needs
PLAN_BYTES = 32 * 2**10  # the room kept for a site's plan until it has ended

ReadingKind = Literal["taken", "repeated"]


class SiteChanged(Exception):
    """Another change came first. Nothing was stored."""


@dataclass(frozen=True)
class StoredSite:
    """A site as it was at one moment."""

    version: str
    parts: Parts
    at: float | None  # of the latest reading
    recent: bytes  # the journal's newest block
    blocks: list[bytes]  # and the others, if they were asked for
    unfinished_plan: str | None
    replicated: bool
    now: float  # that moment on Redis's clock, on which API processes agree whatever their own say

    def journal(self) -> list[Entry]:
        return entries_of([*self.blocks, self.recent])


@dataclass(frozen=True)
class Receipt:
    """What storing a change has led to."""

    queued_plan: str | None
    has_workers: bool
    nearly_full: bool  # the site has begun to use the last of its room


def read_site(
    database: Database, key: str, names: Sequence[str] = ALL_PARTS, journal: bool = True
) -> StoredSite | None:
    """The site with these of its parts, or None. Raises `UnknownFormat`."""
    wanted = ["format", "version", "at", "recent", *names]
    found = database.run("site_read", site=key, fields=wanted, journal=journal)
    values, blocks, plan_id, replicated, now = found
    stored_format, version, at, recent, *packed = values
    if stored_format is None:
        return None
    if stored_format not in KNOWN_FORMATS:
        raise UnknownFormat("The site was stored by a later version of Peakless. Upgrade this one.")
    parts = {name: zstandard.decompress(part) for name, part in zip(names, packed, strict=True) if part}
    return StoredSite(
        version=version.decode(),
        parts=Parts(**parts),
        at=None if at is None else float(at),
        recent=recent or b"",
        blocks=blocks,
        unfinished_plan=plan_id and plan_id.decode(),
        replicated=bool(replicated),
        now=now / 1e6,
    )


def packed_part(part: bytes) -> bytes:
    return zstandard.compress(part, level=1)


@dataclass(frozen=True)
class SiteStore:
    """Reads, changes, lists and deletes sites. An owner sees no site but its own."""

    plans: PlanStore
    site_limit: int
    reading_limit: int  # for one site in one hour of the clock
    history_days: float

    def read(
        self, owner: str, site_id: str, names: Sequence[str] = HOT_PARTS, journal: bool = False
    ) -> StoredSite | None:
        site = read_site(self.plans.database, _key(owner, site_id), names, journal)
        if site is None:
            self.plans.insist_on_primary()
        return site

    def write(
        self,
        owner: str,
        site_id: str,
        site: StoredSite | None,
        change: Change,
        reading: ReadingKind | None = None,
    ) -> Receipt:
        """Stores a change to the site as it was read, on a replica too. Raises `SiteChanged` or `Refused`."""
        blobs = {name: packed_part(part) for name, part in change.parts.items()}
        arguments: dict[str, Any] = {
            "site": _key(owner, site_id),
            "id": site_id,
            "owner": owner,
            "read_version": site and site.version,
            # Not a count, which two primaries could both reach in a failover. It also names any new plan.
            "version": uuid4().hex,
            "at": change.at,
            "reading": reading,
            "plan_due": change.plan_due,
            "most_sites": self.site_limit,
            "most_readings": self.reading_limit,
            "owners": self.plans.owners,
        }
        if "description" in change.parts:
            arguments["terms"] = _plan_terms(site_id, change)
            arguments["disk_bytes"] = self.plans.disk_room()
        if change.journal:
            entries = entries_of([site.recent] if site else []) + change.journal
            latest = max(entry.time for entry in entries)
            if len(entries) < BLOCK_ENTRIES:
                blobs["recent"] = block_of(entries)
            else:
                blobs |= {"recent": b"", "block": block_of(entries)}
                arguments |= {"block_time": latest, "cutoff": self.history_start(latest)}
        arguments["blobs"] = list(blobs)
        database = self.plans.database
        replicated = site.replicated if site else database.redis.exists(REPLICATED_KEY)
        if replicated:
            verdict, *details = database.run_confirmed(
                "site_write", *blobs.values(), confirm=True, **arguments
            )
        else:
            _, (verdict, *details) = database.run("site_write", *blobs.values(), **arguments)
        if verdict == b"changed":
            raise SiteChanged
        if verdict not in (b"stored", b"nearly_full"):
            raise Refused(verdict.decode(), *details)
        plan_id, workers = details
        return Receipt(plan_id and plan_id.decode(), workers > 0, verdict == b"nearly_full")

    def history_start(self, at: float) -> float:
        """What lies before this is no longer kept, for a site whose latest reading is at that time."""
        return at - self.history_days * DAY

    def page(self, owner: str, limit: int, cursor: str | None) -> tuple[dict[str, Parts], str | None]:
        """Sites in the order of their ids, with the cursor of the next page."""
        first = "-" if cursor is None else f"({cursor}"
        index = f"peakless:owner:{owner}:sites"
        found: Any = self.plans.database.redis.zrange(index, first, "+", bylex=True, offset=0, num=limit + 1)
        ids = [site_id.decode() for site_id in found]
        # A site may have gone since the index was read.
        sites = {site_id: site.parts for site_id in ids[:limit] if (site := self.read(owner, site_id))}
        return sites, ids[limit - 1] if len(ids) > limit else None

    def delete(self, owner: str, site_id: str) -> bool:
        """Removes the site, its history and its plans. Returns whether there was one."""
        return bool(
            self.plans.database.run("site_delete", site=_key(owner, site_id), id=site_id, owner=owner)
        )


def _key(owner: str, site_id: str) -> str:
    return f"peakless:site:{owner}:{digest(site_id)}"


def _plan_terms(site_id: str, change: Change) -> str:
    """The fields with which each of the site's plans is queued, as JSON."""
    terms = terms_of(Parts(**change.parts))
    record = {
        "objective": terms.objective,
        "time_limit": terms.time_limit_seconds,
        "name": terms.name,
        "currency": terms.currency,
        "site_id": site_id,
        "site_digest": digest(site_id),
        "warnings": "[]",
        "request_bytes": 0,
        "answer_bytes": PLAN_BYTES,
    }
    return msgspec.json.encode({name: value for name, value in record.items() if value is not None}).decode()
