"""A plan's record: the hash in Redis, read into the contract's terms."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from peakless.schema import Plan

KNOWN_FORMATS = (b"1", b"2", b"3")  # the same as in scripts/shared/records.lua
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def microseconds(time: datetime) -> int:
    """A time as the scripts state it."""
    return (time - EPOCH) // timedelta(microseconds=1)


class UnknownFormat(Exception):
    """The record was written by a later version."""


@dataclass(frozen=True)
class Record:
    """The fields of a plan's hash, as Redis returns them."""

    fields: dict[bytes, bytes]

    @property
    def id(self) -> str:
        return self.fields[b"id"].decode()

    @property
    def status(self) -> str:
        return self.fields[b"status"].decode()

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def site(self) -> str | None:
        """The key of the site that queued this plan, if one did."""
        return self._text("site")

    @property
    def time_limit(self) -> float:
        return float(self.fields[b"time_limit"])

    @property
    def warnings(self) -> list[dict[str, str]]:
        return list(self._json("warnings"))

    def plan(self) -> Plan:
        """The reply for this plan. Raises `UnknownFormat`."""
        if self.fields[b"format"] not in KNOWN_FORMATS:
            raise UnknownFormat(
                f"Plan {self.id} was stored by a later version of Peakless. Upgrade this one."
            )
        return Plan.model_validate(
            {name: self._text(name) for name in ("id", "status", "objective", "name", "site_id", "currency")}
            | {name: self._time(name) for name in ("created_at", "started_at", "finished_at")}
            | {name: self._json(name) for name in ("summary", "diagnosis", "warnings")}
        )

    def _text(self, name: str) -> str | None:
        text = self.fields.get(name.encode())
        return None if text is None else text.decode()

    def _time(self, name: str) -> datetime | None:
        microseconds = self.fields.get(name.encode())
        # Some servers write a script's round numbers with an exponent.
        return None if microseconds is None else EPOCH + timedelta(microseconds=float(microseconds))

    def _json(self, name: str) -> Any:
        return msgspec.json.decode(self.fields.get(name.encode(), b"null"))
