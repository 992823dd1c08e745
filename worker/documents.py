"""A plan's request and the parts of its answer, each stored as a list of compressed chunks.

Redis does one thing at a time, so a document of hundreds of megabytes travels in pieces. All but the
last are staged under a key that expires, and the script that gets the last one attaches them to the plan.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Literal
from uuid import uuid4

from redis import RedisError

from peakless.worker.database import Database
from peakless.worker.packing import Chunks

DocumentName = Literal["request", "schedule", "profile", "certificate", "guide", "flexibility"]


class DocumentGone(Exception):
    """The plan has no such document, or has been removed."""


def count_chunks(database: Database, plan_id: str, name: DocumentName) -> int:
    """Raises `DocumentGone` instead of returning 0."""
    count: Any = database.redis.llen(_key(plan_id, name))
    if not count:
        raise DocumentGone(f"Redis no longer has the plan's {name}.")
    return int(count)


def fetch_chunk(database: Database, plan_id: str, name: DocumentName, index: int) -> bytes:
    """Raises `DocumentGone`."""
    chunk: Any = database.redis.lindex(_key(plan_id, name), index)
    if chunk is None:
        raise DocumentGone(f"Redis no longer has the plan's {name}.")
    return bytes(chunk)


def fetch(database: Database, plan_id: str, name: DocumentName) -> Chunks:
    """The whole document. Raises `DocumentGone`."""
    indexes = range(count_chunks(database, plan_id, name))
    return [fetch_chunk(database, plan_id, name, index) for index in indexes]


def _key(plan_id: str, name: DocumentName) -> str:
    return f"peakless:plan:{plan_id}:{name}"


@contextmanager
def staged(
    database: Database, documents: Mapping[DocumentName, Chunks], refusable: bool = False
) -> Iterator[tuple[list[dict[str, Any]], Chunks]]:
    """Gives what a script needs to attach the documents: a description and the last chunk of each.

    A full Redis refuses only what is `refusable`, since the room for an answer was reserved.
    """
    prefix = f"peakless:staged:{uuid4().hex}"
    try:
        for name, chunks in documents.items():
            for chunk in chunks[:-1]:
                database.run("stage", chunk, refusable=refusable, key=f"{prefix}:{name}")
        descriptions = [
            {"name": name, "staged_key": f"{prefix}:{name}", "staged": len(chunks) - 1}
            for name, chunks in documents.items()
        ]
        yield descriptions, [chunks[-1] for chunks in documents.values()]
    finally:
        if any(len(chunks) > 1 for chunks in documents.values()):
            with suppress(RedisError):
                database.redis.unlink(*(f"{prefix}:{name}" for name in documents))
