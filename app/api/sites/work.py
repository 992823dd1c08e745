"""The steps that can be much work. They may run in a process of their own, so bytes go both ways."""

import time

import msgspec

from peakless.site import logic
from peakless.site.history import slots_csv
from peakless.site.state import Parts
from peakless.worker.journal import entries_of


def describe(body: bytes, parts: bytes, site_id: str) -> bytes:
    """The `Change` that a description makes to the `Parts` of a site, which are nil for a new one."""
    earlier = msgspec.msgpack.decode(parts, type=Parts | None)
    return msgspec.msgpack.encode(logic.describe(site_id, earlier, body, time.time()))


def take_reading(body: bytes, parts: bytes, now: float) -> bytes:
    """The `Change` that a reading makes to a site with these `Parts`."""
    site = msgspec.msgpack.decode(parts, type=Parts)
    return msgspec.msgpack.encode(logic.take_reading(site, body, now))


def history(parts: bytes, blocks: bytes, kept_from: float, as_csv: bool, **query: str | None) -> bytes:
    """The history of the site that has these `Parts` and this list of blocks."""
    entries = entries_of(msgspec.msgpack.decode(blocks))
    # A block goes only when all of it is too old.
    journal = [entry for entry in entries if entry.time >= kept_from]
    found = logic.history_of(msgspec.msgpack.decode(parts, type=Parts), journal, **query)
    return slots_csv(found) if as_csv else msgspec.json.encode(found)
