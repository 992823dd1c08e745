"""Compiles the limits that may vary in time: on import, on export and on the current."""

from typing import NamedTuple

import numpy as np

from peakless import schema
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import UNLIMITED, Floats
from peakless.schema import limits


class Ceilings(NamedTuple):
    """The most that a node may draw, feed out and carry. Each is a number, a value a slot, or None."""

    kw: Floats | float | None = None
    export_kw: Floats | float | None = None
    amperes: Floats | float | None = None


class PowerLimits:
    """Fields of `Network`. Each limit that is added lowers what is there."""

    def __init__(self, nodes: int, volts: float, clock: Clock, findings: Findings) -> None:
        self.capacity = np.full((nodes, clock.slots), UNLIMITED, np.int64)
        self.export_capacity: dict[int, Floats] = {}
        self.fuse: dict[int, Floats] = {}
        self._volts = volts
        self._clock = clock
        self._findings = findings

    def read(self, node: int, given: schema.Connection, path: str) -> None:
        self.lower(
            node, slice(None), Ceilings(given.capacity_kw, given.export_capacity_kw, given.max_current_a)
        )
        for index, limit in enumerate(given.capacity_limits or ()):
            self._read_period(node, limit, f"{path}.capacity_limits[{index}]")

    def lower(self, node: int, slots: slice, ceilings: Ceilings) -> None:
        if ceilings.kw is not None:
            capacity = self.capacity[node, slots]
            watts = np.minimum(np.rint(ceilings.kw * 1000), UNLIMITED).astype(np.int64)
            np.minimum(capacity, watts, out=capacity)
        if ceilings.export_kw is not None:
            self._lower_row(self.export_capacity, node, slots, np.rint(ceilings.export_kw * 1000))
        if ceilings.amperes is not None:
            self._lower_row(self.fuse, node, slots, ceilings.amperes * self._volts)

    def _lower_row(self, rows: dict[int, Floats], node: int, slots: slice, watts: Floats | float) -> None:
        if node not in rows:
            cells = (len(self.export_capacity) + len(self.fuse) + 1) * self._clock.slots
            self._findings.limit(
                "site", cells, limits.MAX_ROW_SLOTS, "limits times slots (take longer slots)"
            )
            self._findings.will_hold(self._clock.slots)
            rows[node] = np.full(self._clock.slots, np.inf)
        touched = rows[node][slots]
        np.minimum(touched, watts, out=touched)

    def _read_period(self, node: int, limit: schema.CapacityLimit, path: str) -> None:
        findings = self._findings
        ceilings = Ceilings(limit.kw, limit.export_kw, limit.max_current_a)
        if ceilings == Ceilings():
            findings.error(f"{path}.kw", "missing_field", "A limit needs kw, export_kw or max_current_a.")
        if limit.kw is not None and limit.export_kw is not None and limit.kw < -limit.export_kw:
            message = (
                f"No load is at most {limit.kw:g} kW and at least {-limit.export_kw:g} kW. "
                "export_kw is the most that may flow out, so it is positive where export is allowed."
            )
            findings.error(f"{path}.export_kw", "out_of_range", message)
        touched = self._clock.touched_by(limit, path, findings)
        if range(self._clock.slots)[touched]:
            self.lower(node, touched, ceilings)
        else:
            findings.warn("limit_outside_horizon", f"{path} lies outside the horizon, so it limits nothing.")
