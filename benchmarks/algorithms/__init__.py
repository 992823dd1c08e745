"""The table of the published algorithms. Each module here that has `suites(shared)` adds its rows."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Suite:
    """Every algorithm is run on every request."""

    name: str  # of the instances, as the table shows it
    algorithms: tuple[str, ...]
    requests: list[dict[str, Any]]
    seconds: float = 1  # the time limit of a run, unless --seconds gives another
