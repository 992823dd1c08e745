"""Machine scheduling instances as makespan requests: data/pcmax and data/parallel-jobs-nasa."""

import gzip
from pathlib import Path
from typing import Any

from benchmarks.datasets.strips import blocks_request
from peakless.schema.limits import MAX_SLOTS

NASA_PROCESSORS = 128


def pcmax_requests(shared: Path) -> list[dict[str, Any]]:
    """A machine is a station, and a unit of time a minute. What outlasts every horizon is left out."""
    requests = []
    for path in sorted((shared / "data" / "pcmax").glob("*.txt")):
        machines, _, *minutes = map(int, path.read_text().split())
        if sum(minutes) <= machines * MAX_SLOTS:
            requests.append(_makespan([(1, duration) for duration in minutes], {"max_concurrent": machines}))
    return requests


def nasa_requests(shared: Path, sizes: list[int]) -> list[dict[str, Any]]:
    """Successive stretches of the log, of so many jobs each. A processor is a kilowatt."""
    with gzip.open(shared / "data" / "parallel-jobs-nasa" / "NASA-iPSC-1993-3.1-cln.swf.gz", "rt") as log:
        rows = [line.split() for line in log if line.strip() and not line.startswith(";")]
    jobs = [(int(row[4]), -(-int(row[3]) // 60)) for row in rows if int(row[3]) > 0 and int(row[4]) > 0]
    requests = []
    for size in sizes:
        requests.append(_makespan(jobs[:size], {"capacity_kw": NASA_PROCESSORS}))
        jobs = jobs[size:]
    return requests


def _makespan(blocks: list[tuple[int, int]], site: dict[str, int]) -> dict[str, Any]:
    one_at_a_time = sum(minutes for _, minutes in blocks)
    return blocks_request("makespan", min(one_at_a_time, MAX_SLOTS), blocks) | {"site": site}
