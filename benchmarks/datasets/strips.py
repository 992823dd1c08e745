"""The classic strip packing instances of data/strip-packing, as requests. A slot is a minute."""

import csv
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

START = datetime(2026, 1, 13, tzinfo=UTC)


@dataclass(frozen=True)
class Strip:
    family: str  # its folder, such as "hopper-turton-c"
    name: str
    width: int
    rectangles: list[tuple[int, int]]  # width, height
    area_bound: int
    # Heights of packings of uncut rectangles. The least peak may be lower, down to `area_bound`.
    optimum: int | None
    best_known: int | None

    def peak_request(self) -> dict[str, Any]:
        """The strip's width is the horizon, and a rectangle's height is its power in kW."""
        return blocks_request("peak", self.width, [(height, width) for width, height in self.rectangles])

    def makespan_request(self, modules: bool = False) -> dict[str, Any]:
        """The strip's width is the capacity in kW. With `modules`, this is strip packing itself."""
        one_at_a_time = sum(height for _, height in self.rectangles)
        site = {"capacity_kw": self.width} | ({"module_kw": 1} if modules else {})
        return blocks_request("makespan", one_at_a_time, self.rectangles) | {"site": site}


def strips(shared: Path = Path("../shared")) -> list[Strip]:
    folder = shared / "data" / "strip-packing"
    with (folder / "optima.csv").open(newline="") as table:
        return [_read(folder, row) for row in csv.DictReader(table)]


def _read(folder: Path, row: dict[str, str]) -> Strip:
    # Two lines of header, then a rectangle a line, in some families after its number.
    lines = [line.split() for line in (folder / row["file"]).read_text().splitlines() if line.strip()]
    rectangles = [(int(line[-2]), int(line[-1])) for line in lines[2:]]
    if len(rectangles) != int(row["n"]):
        raise ValueError(f"{row['file']} has {len(rectangles)} rectangles, but optima.csv says {row['n']}")
    family, name = row["file"].split("/")
    optimum, best_known = (int(row[key]) if row[key] else None for key in ("optimum", "best_known_height"))
    return Strip(
        family, name, int(row["strip_width"]), rectangles, int(row["area_bound"]), optimum, best_known
    )


def blocks_request(objective: str, minutes: int, blocks: list[tuple[int, int]]) -> dict[str, Any]:
    end = START + timedelta(minutes=minutes)
    return {
        "horizon": {"start": START.isoformat(), "end": end.isoformat(), "slot_minutes": 1},
        "objective": objective,
        "jobs": [
            {"id": f"j{number}", "power_kw": kw, "duration_minutes": duration}
            for number, (kw, duration) in enumerate(blocks)
        ],
    }
