"""What `peakless plan` gets back, from this process or from a service."""

from dataclasses import dataclass
from typing import Any

Document = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    status: str
    summary: Document | None
    schedule: Document | None
    profile: Document | None
    diagnosis: Document | None
    warnings: list[Document]
    flexibility: Document | None = None
