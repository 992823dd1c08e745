"""Turns a stored document into CSV. It may run in a process of its own, so it imports little."""

import orjson

from app.exports.csv import profile_csv, schedule_csv


def as_csv(document: bytes, name: str) -> bytes:
    return {"schedule": schedule_csv, "profile": profile_csv}[name](orjson.loads(document))
