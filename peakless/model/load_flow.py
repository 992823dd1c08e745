"""Three-phase AC load flows, by power-grid-model. Import this only for a request that has a network."""

import threading
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from power_grid_model import LoadGenType, PowerGridModel, initialize_array

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.reduction import Dataset, reduced

Powers = NDArray[np.complex128]  # [case, connection, phase - 1]: watts and var that are drawn

# The fields that name each kind's buses.
LINES = dict.fromkeys(("line", "asym_line", "link"), ("from_node", "to_node"))
TRANSFORMERS = {
    "transformer": ("from_node", "to_node"),
    "three_winding_transformer": ("node_1", "node_2", "node_3"),
}
MOST_ITERATIONS = 100  # only a voltage near its collapse needs more
ERROR_PU = 1e-7
BUSES_A_BATCH = 400_000  # times cases; this bounds the memory of the results


class Branch(NamedTuple):
    """One rating. A line has one for each phase, and a transformer one for all."""

    kind: str
    id: int
    phase: int | None
    bus: int  # the position of its last end


@dataclass(frozen=True)
class Flows:
    """The results of some cases. Where one has not converged, its values mean nothing."""

    converged: Flags
    voltage: Floats  # [case, connection, phase - 1], per unit
    loading: Floats  # [case, branch], as a share of the rating


class LoadFlow:
    """A network with a constant-power load at each of some buses. Any thread may use it."""

    def __init__(self, dataset: Dataset, bus_ids: Ints, is_sketch: bool = False) -> None:
        """`dataset` must have passed power-grid-model's validation, and have these buses."""
        self.dataset = dataset
        self.bus_ids = bus_ids
        self.buses = self.positions(bus_ids)
        self._rated = {
            kind: np.flatnonzero(np.isfinite(dataset[kind]["i_n"]))
            for kind in LINES.keys() & dataset.keys() - {"link"}
        }
        self._rated = {kind: rows for kind, rows in sorted(self._rated.items()) if len(rows)}
        self._transformers = [kind for kind in TRANSFORMERS if kind in dataset]
        self.branches = self._list_branches()
        self._carriers = dict(self._rated)  # the rows of the results that have their currents
        if is_sketch:
            dataset, carrier = reduced(dataset, bus_ids)
            if "line" in self._rated:
                self._carriers["line"] = carrier[self._rated["line"]]
        self.size = len(dataset["node"])
        self._bus_rows = _positions(dataset, bus_ids)
        self._kinds = {kind for kind, listed in dataset.items() if len(listed)}
        loads = _idle_loads(dataset, bus_ids)
        self._load_ids = loads["id"]
        all_loads = np.concatenate((dataset.get("asym_load", loads[:0]), loads), dtype=loads.dtype)
        self._model = PowerGridModel(dataset | {"asym_load": all_loads})
        self._lock = threading.RLock()
        self._last: tuple[Powers, Flows] | None = None

    def positions(self, ids: Ints) -> Ints:
        """Where these buses stand in the model's list."""
        return _positions(self.dataset, ids)

    @cached_property
    def sketch(self) -> "LoadFlow":
        """The same on a reduced network, which is quicker, and proves nothing."""
        return LoadFlow(self.dataset, self.bus_ids, is_sketch=True)

    def zones(self) -> Ints:
        """A bus: a number from 0, which it shares with the buses that closed lines join it to."""
        group = list(range(len(self.dataset["node"])))

        def root(bus: int) -> int:
            while group[bus] != bus:
                group[bus] = group[group[bus]]
                bus = group[bus]
            return bus

        for kind in LINES.keys() & self.dataset.keys():
            lines = self.dataset[kind]
            closed = lines[(lines["from_status"] == 1) & (lines["to_status"] == 1)]
            for one, other in zip(
                *(self.positions(closed[end]).tolist() for end in LINES[kind]), strict=True
            ):
                low, high = sorted((root(one), root(other)))
                group[high] = low
        return np.unique([root(bus) for bus in range(len(group))], return_inverse=True)[1]

    def dead_buses(self) -> Ints:
        """The ids of those that no source reaches. Raises `PowerGridError` if the network has no solution."""
        with self._lock:
            buses = self._model.calculate_power_flow(
                symmetric=False, calculation_method="linear", output_component_types=["node"]
            )["node"]
        return buses["id"][buses["energized"] == 0]

    def of_slots(self, powers: Powers) -> Flows:
        """Like `of_cases`, but works out only the slots that differ from the last call's."""
        with self._lock:
            if self._last is None or self._last[0].shape != powers.shape:
                flows = self.of_cases(powers)
            else:
                changed = (self._last[0] != powers).any(axis=(1, 2))
                flows = with_cases(self._last[1], changed, self.of_cases(powers[changed]))
            self._last = powers, flows
            return flows

    def of_cases(self, powers: Powers) -> Flows:
        cases = len(powers)
        flows = Flows(np.ones(cases, bool), np.empty(powers.shape), np.empty((cases, len(self.branches))))
        step = max(BUSES_A_BATCH // max(self.size, len(self.branches)), 1)
        for first in range(0, cases, step):
            batch = slice(first, first + step)
            results, failed = self._calculate(powers[batch])
            flows.converged[batch][failed] = False
            flows.voltage[batch] = results["node"]["u_pu"][:, self._bus_rows]
            flows.loading[batch] = self._loading(results)
        return flows

    def _calculate(self, powers: Powers) -> tuple[Dataset, Ints]:
        """The results, and the cases that did not converge."""
        update = initialize_array("update", "asym_load", powers.shape[:2])
        update["id"] = self._load_ids
        update["p_specified"] = powers.real
        update["q_specified"] = powers.imag
        wanted: Dataset = {"node": ["u_pu"]}
        wanted |= {kind: ["i_from", "i_to"] for kind in self._rated if kind in self._kinds}
        wanted |= {kind: ["loading"] for kind in self._transformers}
        with self._lock:
            results = self._model.calculate_power_flow(
                symmetric=False,
                update_data={"asym_load": update},
                calculation_method="iterative_current",  # which factorises once for all cases
                max_iterations=MOST_ITERATIONS,
                error_tolerance=ERROR_PU,
                output_component_types=wanted,
                continue_on_batch_error=True,
            )
            error = self._model.batch_error
        return results, np.zeros(0, np.int64) if error is None else error.failed_scenarios

    def _loading(self, results: Dataset) -> Floats:
        cases = len(results["node"]["u_pu"])
        columns = [np.zeros((cases, 0))]
        for kind, rows in self._rated.items():
            carrier = self._carriers[kind]
            amperes = np.zeros((cases, len(rows), 3))
            if kind in self._kinds:
                carried = np.maximum(results[kind]["i_from"], results[kind]["i_to"])
                amperes = carried[:, carrier] * (carrier != NONE)[:, None]
            columns.append((amperes / self.dataset[kind]["i_n"][rows, None]).reshape(cases, -1))
        columns += [results[kind]["loading"] for kind in self._transformers]
        return np.concatenate(columns, axis=1)

    def _list_branches(self) -> list[Branch]:
        """In the order of `Flows.loading`."""
        branches = []
        for kind in (*self._rated, *self._transformers):
            listed = self.dataset[kind][self._rated.get(kind, slice(None))]
            buses = self.positions(listed[(LINES | TRANSFORMERS)[kind][-1]])
            phases = (1, 2, 3) if kind in LINES else (None,)
            for name, bus in zip(listed["id"].tolist(), buses.tolist(), strict=True):
                branches += [Branch(kind, name, phase, bus) for phase in phases]
        return branches


def with_cases(flows: Flows, which: Flags, others: Flows) -> Flows:
    """A copy in which `others` take the place of some cases."""
    tables = []
    for field in fields(Flows):
        table = getattr(flows, field.name).copy()
        table[which] = getattr(others, field.name)
        tables.append(table)
    return Flows(*tables)


def _positions(dataset: Dataset, ids: Ints) -> Ints:
    known = dataset["node"]["id"]
    order = np.argsort(known)
    return order[np.searchsorted(known, ids, sorter=order)]


def _idle_loads(dataset: Dataset, bus_ids: Ints) -> Any:
    used = np.concatenate([listed["id"] for listed in dataset.values()])
    loads = initialize_array("input", "asym_load", len(bus_ids))
    loads["id"] = np.setdiff1d(np.arange(len(used) + len(loads)), used)[: len(loads)]
    loads["node"] = bus_ids
    loads["status"] = 1
    loads["type"] = LoadGenType.const_power
    loads["p_specified"] = 0
    loads["q_specified"] = 0
    return loads
