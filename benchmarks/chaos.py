"""Posts plans and sites' readings while processes are killed and stopped, and Redis fills or fails over.

Each plan gets one answer, and each reading is counted once.

python -m benchmarks.chaos [--redis built-in sentinel] [--plans 500] [--sites 4] [--faults 40] [--seed 0]
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx

from benchmarks.faults import FAULTS, PATIENCE_SECONDS, Target
from benchmarks.replication import ReplicatedRedis
from benchmarks.service import Service, eventually
from benchmarks.tables import print_header, print_row
from peakless.worker.statistics import read_statistics

SECONDS_BETWEEN_FAULTS = 1.5
SECONDS_BETWEEN_READINGS = 0.2
SITE = {"site": {"capacity_kw": 100}, "look_ahead_hours": 2, "solver": {"time_limit_seconds": 0.05}}
SITE_START = datetime(2026, 5, 4, tzinfo=UTC)
READINGS_A_SLOT = 3
VAN_KW = 6


@dataclass(frozen=True)
class Report:
    faults: Counter[str]
    outcomes: Counter[str]
    requeued: int
    readings: int
    failures: dict[str, int]  # all should be 0


def random_request(rng: random.Random) -> dict[str, Any]:
    """Hard to prove optimal, so that workers are busy when they are killed."""
    jobs = [
        {
            "id": f"job-{n}",
            "power_kw": rng.randint(1000, 90_000) / 1000,
            "duration_minutes": rng.randint(1, 30) * 15,
        }
        for n in range(rng.randint(5, 40))
    ]
    horizon = {"start": "2026-05-04T00:00Z", "end": "2026-05-05T00:00Z"}
    solver = {"time_limit_seconds": rng.uniform(0.1, 0.4), "target_gap": 0, "threads": 1}
    return {"horizon": horizon, "jobs": jobs, "solver": solver}


def call(service: Service, method: str, path: str, **options: Any) -> httpx.Response:
    """As a controller would: it tries again after a broken connection, a 429 or a 503."""

    def attempt() -> httpx.Response | None:
        reply = service.client.request(method, path, timeout=30, **options)
        return None if reply.status_code in (429, 503) else reply

    return eventually(attempt, PATIENCE_SECONDS)


def submit(service: Service, key: int, request: dict[str, Any]) -> dict[str, Any] | str:
    """The first final state that the caller sees, or what went wrong."""
    reply = call(service, "POST", "/v1/plans", json=request, headers={"Idempotency-Key": str(key)})
    path = reply.raise_for_status().headers["Location"]
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        reply = call(service, "GET", f"{path}?wait=5")
        if reply.status_code == 404:
            return "lost"
        if reply.raise_for_status().json()["finished_at"]:
            return dict(reply.json())
    return "stuck"


def reading_of(number: int) -> dict[str, Any]:
    """A van that stays, and a visitor that only this reading has: the history then names every reading."""
    van = {"id": "van", "asked_kwh": 100_000, "max_power_kw": 11, "current_kw": VAN_KW}
    visitor = {"id": str(number), "asked_kwh": 1, "max_power_kw": 11, "current_kw": 0}
    at = SITE_START + number * timedelta(minutes=15) / READINGS_A_SLOT
    return {"at": at.isoformat(), "grid_kw": 20, "jobs": [van, visitor]}


def keep_reading(service: Service, path: str, ending: threading.Event) -> int:
    """Posts each reading until it is answered, and some of them twice. Returns how many there were."""
    number = 0
    while not ending.wait(SECONDS_BETWEEN_READINGS):
        for _ in range(2 if number % 5 == 0 else 1):
            call(service, "POST", f"{path}/readings", json=reading_of(number)).raise_for_status()
        number += 1
    return number


def audit_site(service: Service, path: str, readings: int) -> Counter[str]:
    history = call(service, "GET", f"{path}/history").raise_for_status().json()
    stays = Counter(job["id"] for job in history["jobs"])
    van_kwh = sum(job["delivered_kwh"] for job in history["jobs"] if job["id"] == "van")
    slots = (readings - 1) / READINGS_A_SLOT
    is_right = abs(van_kwh - VAN_KW * slots / 4) < 0.01 and len(history["slots"]) == int(slots)
    return Counter(
        {
            "readings lost": sum(str(number) not in stays for number in range(readings)),
            "readings counted twice": stays.total() - len(stays),
            "sites with wrong totals": int(not is_right),
        }
    )


def draw_faults(redis: str, count: int, rng: random.Random) -> list[str]:
    """Each kind comes at least once."""
    kinds = FAULTS[redis]
    names = [*kinds, *rng.choices(list(kinds), [odds for _, odds in kinds.values()], k=count)][:count]
    return rng.sample(names, len(names))


def run(directory: Path, redis: str, plans: int, sites: int, faults: list[str], rng: random.Random) -> Report:
    requests = [random_request(rng) for _ in range(plans)]
    callers: list[Future[dict[str, Any] | str]] = []

    def keep_posting(share: float) -> None:
        due = range(len(callers), round(plans * share))
        seconds = rng.uniform(0.1, 0.9) * SECONDS_BETWEEN_FAULTS
        for key in due:
            time.sleep(seconds / len(due))
            callers.append(threads.submit(submit, service, key, requests[key]))

    with ExitStack() as running:
        replicated = running.enter_context(ReplicatedRedis(directory)) if redis == "sentinel" else None
        flags = ["--redis-url", replicated.url] if replicated else []
        service = running.enter_context(Service(directory, "--workers", "2", *flags))
        threads = running.enter_context(ThreadPoolExecutor(64))
        target = Target(service, replicated, rng)
        paths = [f"/v1/sites/{number}" for number in range(sites)]
        for path in paths:
            call(service, "PUT", path, json=SITE).raise_for_status()
        ending = threading.Event()
        running.callback(ending.set)
        controllers = {path: threads.submit(keep_reading, service, path, ending) for path in paths}
        for number, name in enumerate(faults):
            # Callers keep arriving up to the moment of the fault, and during it.
            keep_posting((number + 0.5) / len(faults))
            fault, _ = FAULTS[redis][name]
            with fault(target):
                keep_posting((number + 1) / len(faults))
        ending.set()
        readings = {path: controller.result() for path, controller in controllers.items()}
        return audit(target, requests, [caller.result() for caller in callers], readings, Counter(faults))


def audit(
    target: Target,
    requests: list[dict[str, Any]],
    seen: list[Any],
    readings: dict[str, int],
    faults: Counter[str],
) -> Report:
    service = target.service
    answered = [
        (request, plan) for request, plan in zip(requests, seen, strict=True) if isinstance(plan, dict)
    ]
    with suppress(TimeoutError):
        eventually(lambda: is_idle(target), PATIENCE_SECONDS)
    statistics = eventually(lambda: read_statistics(target.database()))
    # Counted in the same atomic step as each final state, so a second answer or a second plan shows here.
    endings = sum(amount for name, amount in statistics.counters.items() if name.startswith("outcome:"))
    endings -= statistics.counters.get("site_plans", 0)
    failures = {
        "lost": seen.count("lost"),
        "stuck": max(seen.count("stuck"), statistics.queued + statistics.running),
        "answered twice": max(int(endings) - len(requests), 0),
        "changed after its answer": sum(
            call(service, "GET", f"/v1/plans/{plan['id']}").json() != plan for _, plan in answered
        ),
        "answer incomplete": sum(not is_whole(service, request, plan) for request, plan in answered),
        "orphan processes": target.orphans,
    }
    of_sites: Counter[str] = Counter()
    for path, count in readings.items():
        of_sites.update(audit_site(service, path, count))
    outcomes = Counter(plan["status"] for _, plan in answered)
    requeued = int(statistics.counters.get("requeued", 0))
    return Report(faults, outcomes, requeued, sum(readings.values()), failures | of_sites)


def is_idle(target: Target) -> bool:
    statistics = read_statistics(target.database())
    return not statistics.queued + statistics.running


def is_whole(service: Service, request: dict[str, Any], plan: dict[str, Any]) -> bool:
    if plan["status"] != "succeeded":
        return plan["diagnosis"]["code"] == "worker_died" or plan["status"] == "unsolved"
    path = f"/v1/plans/{plan['id']}"
    schedule, profile = (call(service, "GET", f"{path}/{name}").json() for name in ("schedule", "profile"))
    same_jobs = [job["id"] for job in schedule["jobs"]] == [job["id"] for job in request["jobs"]]
    return bool(same_jobs and max(profile["total_kw"]) == plan["summary"]["peak_kw"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--redis", nargs="+", choices=FAULTS, default=list(FAULTS))
    parser.add_argument("--plans", type=int, default=500)
    parser.add_argument("--sites", type=int, default=4)
    parser.add_argument("--faults", "--kills", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    columns, failed = [], False
    for redis in arguments.redis:
        rng = random.Random(arguments.seed)
        with tempfile.TemporaryDirectory() as directory:
            faults = draw_faults(redis, arguments.faults, rng)
            report = run(Path(directory), redis, arguments.plans, arguments.sites, faults, rng)
        failed |= any(report.failures.values())
        columns.append(
            {f"plans {status}": count for status, count in report.outcomes.items()}
            | {name: report.faults[name] for kinds in FAULTS.values() for name in kinds}
            | {"plans taken back from a worker": report.requeued, "readings answered": report.readings}
            | {f"**{name}**": count for name, count in report.failures.items()}
        )
    print_header(
        f"{arguments.plans} plans and {arguments.sites} sites under {arguments.faults} faults, "
        f"seed {arguments.seed}",
        "",
        *arguments.redis,
    )
    for name in dict.fromkeys(name for column in columns for name in column):
        print_row(name, *(column.get(name, 0) for column in columns))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
