"""One plan through HTTP, timed as its caller sees it."""

import time
from dataclasses import dataclass
from typing import Any

from benchmarks.service import PeakMemory, Service


@dataclass(frozen=True)
class Trip:
    plan: dict[str, Any]
    schedule: bytes
    seconds: float  # from the POST until the schedule's last byte
    memory: str  # of the largest process since the service started

    @property
    def summary(self) -> dict[str, Any]:
        return dict(self.plan["summary"])


def round_trip(service: Service, body: bytes) -> Trip:
    with PeakMemory(service) as memory:
        began = time.perf_counter()
        plan = service.solve(body)
        if plan["status"] != "succeeded":
            raise RuntimeError(f"The plan ended {plan['status']}: {plan['diagnosis']}")
        schedule = service.client.get(f"/v1/plans/{plan['id']}/schedule").raise_for_status().content
        seconds = time.perf_counter() - began
    role = max(memory.peaks, key=memory.peaks.__getitem__)
    return Trip(plan, schedule, seconds, f"{memory.peaks[role] / 1e6:,.0f} MB ({role})")
