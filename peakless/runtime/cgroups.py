"""Where Linux states a container's limits."""

from pathlib import Path, PurePosixPath


def group_folders(controller: str, root: Path) -> list[Path]:
    """The folders of this process's control groups, of version 1 or 2, that may limit a resource."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    folders = []
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        top = root / "sys/fs/cgroup" / (controller if controllers else "")
        # A container may see its own group as the top one, and a limit may stand on any group above.
        own = PurePosixPath(group.lstrip("/"))
        folders += [top / above for above in (own, *own.parents)]
    return folders
