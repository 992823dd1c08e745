"""How many threads are worth starting."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from peakless.runtime.cgroups import group_folders

# The microseconds that a group may run, and the period in which it may: in one file, or in version 1 in two.
QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or its container's CPU quota, rounded up, if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


@cache
def _quotas(root: Path) -> list[int]:
    quotas = []
    for folder in group_folders("cpu", root):
        for names in QUOTA_FILES:
            # Most do not exist. One without a limit says "max", or in version 1 "-1".
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas
