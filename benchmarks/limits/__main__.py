"""Posts a request at each limit and one just over it, to a service whose processes may take 3 GB each.

python -m benchmarks.limits [--seconds 120] [WORD...]    # only the limits whose name has one of the words
"""

import argparse
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import msgspec
import psutil

from benchmarks.limits.cases import ONE_FIELD, SIZES, Case
from benchmarks.service import PeakMemory, Service
from benchmarks.tables import print_header, print_row
from peakless.app.api.offload import MEMORY_CAP_BYTES

ROLES = ("api", "offload", "worker")
ANSWERS = ("succeeded", "infeasible", "unsolved")


def post(service: Service, request: dict[str, Any] | bytes, seconds: float) -> httpx.Response:
    body = request if isinstance(request, bytes) else msgspec.json.encode(request)
    # Given a body whole, httpx copies what remains of it after every write.
    pieces = (body[start : start + 2**20] for start in range(0, len(body), 2**20))
    length = {"Content-Length": str(len(body))}
    return service.client.post("/v1/plans", content=pieces, headers=length, timeout=seconds)


def outcome(service: Service, reply: httpx.Response, deadline: float) -> str:
    """How the plan ends, once its documents have been read. It is then deleted."""
    if reply.status_code != 202:
        return f"{reply.status_code} {reply.json()['detail']}"
    plan, home = reply.json(), reply.headers["Location"]
    try:
        while not plan["finished_at"] and time.monotonic() < deadline:
            plan = service.client.get(f"{home}?wait=1").json()
        for name in ("schedule", "profile") if plan["status"] == "succeeded" else ():
            with service.client.stream("GET", f"{home}/{name}") as document:
                sum(map(len, document.raise_for_status().iter_raw()))
        return str(plan["status"]) + (
            f": {plan['diagnosis']['message']}" if plan["status"] == "failed" else ""
        )
    finally:
        service.client.delete(home)
        for worker in [] if plan["finished_at"] else service.processes("worker"):
            worker.kill()


def forget_peaks(service: Service) -> None:
    for process in service.processes():
        with suppress(OSError, psutil.NoSuchProcess):
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")


def cpu_seconds(service: Service) -> float:
    """Of all the service's processes, also those that have ended. Other load hardly moves it."""
    total = 0.0
    for process in service.processes():
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def try_limit(service: Service, name: str, case: Case, seconds: float) -> bool:
    """Prints its row, and returns whether the limit holds from both sides."""
    forget_peaks(service)
    with PeakMemory(service) as memory:
        at_start = cpu_seconds(service)
        over = post(service, case.build(case.most + 1), seconds)
        refused = cpu_seconds(service)
        if over.status_code == 202:
            outcome(service, over, 0)
        request, began = case.build(case.most), time.monotonic()
        under = outcome(service, post(service, request, seconds), began + seconds)
        times = (f"{cpu_seconds(service) - refused:.1f}", over.status_code, f"{refused - at_start:.1f}")
    print_row(name, f"{case.most:,}", under, *times, *(memory.peaks.get(role, 0) // 2**20 for role in ROLES))
    return under in ANSWERS and over.status_code in (413, 422)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=120, help="the cap on one request, to its answer")
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_args()
    cases = {
        name: case
        for name, case in (ONE_FIELD | SIZES).items()
        if any(word in name for word in arguments.words or [""])
    }
    with (
        tempfile.TemporaryDirectory() as directory,
        Service(directory, "--workers", "1", ulimit=f"-d {MEMORY_CAP_BYTES // 1024}") as service,
    ):
        columns = ("at the limit", "CPU, s", "one more", "CPU, s", "API, MB", "reader, MB", "worker, MB")
        print_header("The limits from both sides, with a time limit of 1 s", "limit", "most", *columns)
        broken = [
            name for name, case in cases.items() if not try_limit(service, name, case, arguments.seconds)
        ]
    print(f"\n{len(cases) - len(broken)} of {len(cases)} hold.", *broken, sep="\n- ")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
