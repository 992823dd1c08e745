"""How much memory this process may use, which in a container is less than the machine has."""

import os
from contextlib import suppress
from pathlib import Path

from peakless.runtime.cgroups import group_folders


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory, or the lowest limit of this process's control groups, in bytes."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in group_folders("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):
            # Most do not exist, and one without a limit says "max".
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits)
