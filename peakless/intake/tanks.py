"""Gathers the stores and heaters, batch by batch, into `Tanks`."""

from dataclasses import fields
from hashlib import blake2b
from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings, suggestion
from peakless.intake.series import watts
from peakless.intake.wiring import has_wiring, read_wiring
from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.devices import Tanks
from peakless.model.network import Network
from peakless.schema import limits


class SeriesPool:
    """The rows of `Tanks.series`. Most tanks of a fleet have the same ones, so each is kept once."""

    def __init__(self, slots: int, findings: Findings) -> None:
        self._slots, self._findings = slots, findings
        self._values = bytearray()  # grows in place, unlike a list of rows that is joined at the end
        self._rows: dict[bytes, int] = {}

    def add(self, series: Floats) -> int:
        """The row that holds this series."""
        data = series.tobytes()
        key = blake2b(data, digest_size=16).digest()
        if key not in self._rows:
            self._rows[key] = len(self._rows)
            what = "values in the distinct series of stores and heaters (take longer slots)"
            self._findings.limit("", len(self._rows) * self._slots, limits.MAX_TANK_SERIES_VALUES, what)
            self._findings.will_hold(self._slots)
            self._values += data
        return self._rows[key]

    def add_constants(self, values: Floats) -> Ints:
        """For each value, the row that holds it in every slot."""
        distinct, which = np.unique(values, return_inverse=True)
        return np.array([self.add(np.full(self._slots, value)) for value in distinct], np.int64)[which]

    def table(self) -> Floats:
        return np.frombuffer(self._values).reshape(-1, self._slots)


class TankReader:
    """Takes the batches of stores first, and then those of heaters."""

    def __init__(self, clock: Clock, network: Network, findings: Findings) -> None:
        self._nodes = {name: node for node, name in enumerate(network.ids)}
        self._parts: list[dict[str, Any]] = []
        self.pool = SeriesPool(clock.slots, findings)
        self.has_wiring = False

    def add(self, batch: Batch, own_columns: dict[str, Any], power_fields: tuple[str, str]) -> None:
        """`own_columns` are those that stores and heaters read differently; one value stands for all rows."""
        least, most = (watts(batch.numbers(name)) for name in power_fields)
        batch.forbid_above(least > most, *power_fields)
        self.has_wiring |= has_wiring(batch)
        shared = {
            "ids": batch.columns["id"],
            "node": self._read_nodes(batch),
            "wiring": read_wiring(batch),
            "min_power": np.maximum(least, 1),
            "max_power": most,
            "priority": batch.numbers("priority"),
        }
        spread = {
            name: each if np.ndim(each) else np.full(len(batch), each) for name, each in own_columns.items()
        }
        self._parts.append(shared | spread)

    def finish(self) -> Tanks:
        if not self._parts:
            return Tanks.none()
        ids = [name for part in self._parts for name in part["ids"]]
        names = (field.name for field in fields(Tanks) if field.name not in ("ids", "series"))
        columns = {name: np.concatenate([part[name] for part in self._parts]) for name in names}
        self._parts = []
        return Tanks(ids=ids, series=self.pool.table(), **columns)

    def _read_nodes(self, batch: Batch) -> Ints:
        nodes = np.array([self._nodes.get(name, NONE) for name in batch.column("feeder")], np.int64)

        def unknown(given: dict[str, Any]) -> str:
            hint = suggestion(given["feeder"], filter(None, self._nodes))
            return f"site.feeders has no {given['feeder']!r}.{hint}"

        batch.forbid(nodes == NONE, "feeder", "unknown_feeder", unknown)
        return nodes
