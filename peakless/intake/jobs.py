"""Compiles the jobs batch by batch, and then joins them and resolves what they say of each other."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.connectors import Connectors
from peakless.intake.cut_windows import advise_on_cut_windows
from peakless.intake.demand import (
    items_of,
    offsets_of,
    positions_of,
    read_demand,
    sizes_of,
    watt_slots,
    whole_slots,
    without_repeats,
)
from peakless.intake.findings import Findings, suggestion
from peakless.intake.levels import read_job_levels
from peakless.intake.order import resolve_order
from peakless.intake.runs import read_job_runs
from peakless.intake.shapes import read_shapes
from peakless.intake.timing import Timing
from peakless.intake.wiring import has_wiring, read_wiring
from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, NONE, SITE, UNLIMITED, Flags, Ints
from peakless.model.jobs import DEFAULTS, Jobs, default_columns
from peakless.model.lists import Lists
from peakless.model.network import Network
from peakless.model.phases import ANY_PHASE, BALANCED, MOST_SINGLE_PHASE_KW
from peakless.model.problem import Horizon
from peakless.schema import limits

_LIST_LIMITS = {
    "profile_kw": (limits.MAX_PROFILE_VALUES, "profile values in all"),
    "modes": (limits.MAX_LIST_ITEMS, "modes in all"),
    "feeders": (limits.MAX_LIST_ITEMS, "feeder choices in all"),
    "after": (limits.MAX_LIST_ITEMS, "`after` links in all"),
    "targets": (limits.MAX_LIST_ITEMS, "targets in all"),
}


class JobReader:
    """Takes the batches of `jobs` in their order."""

    def __init__(
        self, clock: Clock, network: Network, connectors: Connectors, findings: Findings, best_effort: bool
    ) -> None:
        self._best_effort = best_effort
        self._connectors = connectors
        self.has_wiring = False
        self.window_advice: dict[str, str] = {}
        self._clock, self._network, self._findings = clock, network, findings
        self._timing = Timing(clock)
        self._feeders = {name: node for node, name in enumerate(network.ids) if name is not None}
        self._under_modules = network.highest_above(network.module_power > 0) != NONE
        has_fuse = np.isin(np.arange(len(network)), list(network.fuse))
        self._under_fuse = (network.highest_above(has_fuse) != NONE).astype(np.int64)
        self._list_items = dict.fromkeys(_LIST_LIMITS, 0)
        # Both number names as they first appear. A job may come after one of a later batch.
        self._setup_classes: dict[str, int] = {}
        self._earlier_jobs: dict[str, int] = {}
        self._parts: list[Jobs] = []
        self._full: list[Flags] = []  # the energy jobs that need nothing

    def add(self, batch: Batch) -> None:
        """Takes a batch that has been validated."""
        self._count_list_items(batch)
        shape = read_shapes(batch)
        if shape is None:
            return
        demand = read_demand(batch, shape, self._clock.slot_minutes, self._best_effort)
        window_start, window_end = self._timing.windows(batch)
        pinned = self._timing.pin(batch, shape, demand, window_start, window_end)
        setup_slots, setup_class = self._read_setups(batch, pinned)
        window = window_start, window_end
        runs = read_job_runs(batch, shape, demand.mode_slots.first, window, self._clock.slot_minutes)
        if "charger_id" in batch.columns:
            fixed, earliest = (batch.times(name, self._clock) for name in ("fixed_start", "earliest_start"))
            self._connectors.add(batch, np.arange(len(batch)), np.where(pinned, fixed, earliest), *window)
        earlier = _numbered(items_of(batch, "after"), self._earlier_jobs)
        part = Jobs(
            ids=batch.columns["id"],
            shape=shape,
            window_end=window_end,
            pinned=pinned,
            **default_columns(len(batch)) | vars(demand) | runs | self._read_rare_columns(batch),
            value=batch.numbers("value"),
            required=batch.flags("required"),
            preferred_start=np.where(pinned, NONE, self._timing.preferred_starts(batch)),
            after=Lists(offsets_of(sizes_of(batch, "after")), earlier),
            nodes=self._read_nodes(batch, shape),
            setup_slots=setup_slots,
            setup_class=setup_class,
            splittable=batch.flags("splittable"),
            connector_id=batch.numbers("connector_id").astype(np.int64),
        )
        part = self._on_any_phase(batch, part)
        self._full.append((shape == ENERGY) & (demand.energy == 0) & (demand.optional == 0))
        self._parts.append(_served_at_once(part, self._full[-1]))
        if not self._findings.errors:
            advise_on_cut_windows(batch, self._parts[-1], self._clock, self.window_advice)

    def finish(self, other_ids: dict[str, list[str]]) -> Jobs:
        """All the jobs, whose ids must differ from those of the other lists. Raises if anything is wrong."""
        self._findings.raise_errors()
        ids = [name for part in self._parts for name in part.ids]
        # Before the parts are joined, so that the set of ids and both copies never take memory together.
        self._findings.refuse_duplicates({"jobs": ids} | other_ids)
        self._findings.raise_errors()
        jobs = self._parts[0] if len(self._parts) == 1 else _joined(ids, self._parts)
        self._parts = []
        if self._earlier_jobs:
            after = resolve_order(jobs, list(self._earlier_jobs), np.concatenate(self._full), self._findings)
            jobs = replace(jobs, after=after)
        return jobs

    def _read_rare_columns(self, batch: Batch) -> dict[str, Any]:
        columns = read_job_levels(batch, self._clock)
        if "optional_value_per_kwh" in batch.columns:
            kwh = self._clock.horizon.kwh_per_watt_slot
            columns["optional_value"] = batch.numbers("optional_value_per_kwh") * kwh
        if "priority" in batch.columns:
            columns["priority"] = batch.numbers("priority")
        if "delivered_kwh" in batch.columns:
            columns["delivered"] = watt_slots(batch.numbers("delivered_kwh"), self._clock.slot_minutes)
        overhang = (
            batch.times("deadline", self._clock, UNLIMITED) // self._clock.slot_length - self._clock.slots
        )
        if (late := (overhang > 0) & batch.flags("deadline") & ~batch.flags("fixed_start")).any():
            columns["overhang"] = overhang * late
        if has_wiring(batch):
            self.has_wiring, columns["wiring"] = True, read_wiring(batch)
        return columns

    def _on_any_phase(self, batch: Batch, jobs: Jobs) -> Jobs:
        """A small charger that does not say how it is wired may well use a single phase."""
        if not self._network.fuse or not len(jobs):
            return jobs
        fused = jobs.nodes.each(np.maximum, self._under_fuse[jobs.nodes.items]) > 0
        unknown = (jobs.shape == ENERGY) & (jobs.wiring == BALANCED) & ~batch.flags("phases")
        unknown &= fused & (batch.numbers("max_power_kw") <= MOST_SINGLE_PHASE_KW)
        return replace(jobs, wiring=np.where(unknown, ANY_PHASE, jobs.wiring)) if unknown.any() else jobs

    def _count_list_items(self, batch: Batch) -> None:
        for name in _LIST_LIMITS.keys() & batch.columns.keys():
            self._list_items[name] += sum(map(len, filter(None, batch.columns[name])))
            self._findings.limit("jobs", self._list_items[name], *_LIST_LIMITS[name])
        self._findings.limit("jobs", len(self._earlier_jobs), limits.MAX_JOBS, "jobs named in `after`")

    def _read_setups(self, batch: Batch, pinned: Flags) -> tuple[Ints, Ints]:
        slots, classes = np.zeros(len(batch), np.int64), np.full(len(batch), NONE)
        for name in ("setup_minutes", "setup_class"):
            if name in batch.columns and self._network.stations[SITE] == UNLIMITED:
                message = "A setup holds one of the site's stations, so it needs site.max_concurrent."
                for row in np.flatnonzero(batch.flags(name))[:1].tolist():
                    batch.error(row, name, "needs_stations", message)
                    return slots, classes
        if "setup_minutes" in batch.columns:
            slots = whole_slots(batch.numbers("setup_minutes"), self._clock.slot_minutes)
            message = (
                "A job with fixed_start cannot have a setup. Leave setup_minutes out; setup_class may stay."
            )
            batch.forbid(pinned & (slots > 0), "setup_minutes", "unsupported", lambda job: message)
        if names := list(filter(None, batch.columns.get("setup_class", ()))):
            classes[batch.flags("setup_class")] = _numbered(names, self._setup_classes)
        return slots, classes

    def _read_nodes(self, batch: Batch, shape: Ints) -> Lists:
        nodes = Lists(np.arange(len(batch) + 1), np.full(len(batch), SITE))
        if names := items_of(batch, "feeders"):
            counts = sizes_of(batch, "feeders")
            sizes = np.maximum(counts, 1)
            nodes = Lists(offsets_of(sizes), np.full(sizes.sum(), SITE))
            nodes.items[(counts > 0).repeat(sizes)] = [self._feeders.get(name, NONE) for name in names]
            for row, index in positions_of(nodes, nodes.items == NONE):
                name = batch.columns["feeders"][row][index]
                hint = suggestion(name, self._feeders)
                batch.error(
                    row, f"feeders[{index}]", "unknown_feeder", f"site.feeders has no {name!r}.{hint}"
                )
            nodes = without_repeats(nodes)
        if self._under_modules.any():
            modular = np.logical_or.reduceat(self._under_modules[nodes.items], nodes.offsets[:-1])
            message = (
                "A job holds its modules for one unbroken run, so interruptible and energy jobs are not "
                "supported under module_kw. Make it a block or give it modes, or connect it elsewhere."
            )
            for kind, field in ((INTERRUPTIBLE, "interruptible"), (ENERGY, "energy_kwh")):
                batch.forbid(modular & (shape == kind), field, "unsupported", lambda job: message)
        return nodes


def read_jobs(rows: list[Any], horizon: Horizon, network: Network) -> Jobs:
    """Jobs alone, for a site that is compiled already. Their times need offsets. Raises `InvalidRequest`."""
    findings, clock = Findings(), Clock(horizon, None)
    reader = JobReader(clock, network, Connectors([], clock, findings), findings, best_effort=True)
    batch = Batch("jobs", rows, 0, findings)
    if batch.validate():
        reader.add(batch)
    return reader.finish({})


def _numbered(names: list[str], numbers: dict[str, int]) -> Ints:
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)


def _served_at_once(jobs: Jobs, full: Flags) -> Jobs:
    """Turns the energy jobs that need nothing into pinned blocks of no slots."""
    if not full.any():
        return jobs
    values = DEFAULTS | {"shape": BLOCK, "pinned": True, "min_run": 1, "preferred_start": NONE}
    values |= dict.fromkeys(("window_start", "window_end", "min_power", "setup_slots"), 0)
    columns: dict[str, Any] = {
        name: np.where(full, value, getattr(jobs, name)) for name, value in values.items()
    }
    return replace(jobs, **columns)


def _joined(ids: list[str], parts: list[Jobs]) -> Jobs:
    columns: dict[str, Any] = {"ids": ids}
    for field in fields(Jobs)[1:]:
        pieces = [getattr(part, field.name) for part in parts]
        if isinstance(pieces[0], Lists) and not any(piece.offsets.strides[0] for piece in pieces):
            columns[field.name] = Lists.empty(len(ids))
        elif isinstance(pieces[0], Lists):
            offsets = offsets_of(np.concatenate([piece.sizes for piece in pieces]))
            columns[field.name] = Lists(offsets, np.concatenate([piece.items for piece in pieces]))
        elif field.name in DEFAULTS and not any(piece.strides[0] for piece in pieces):
            columns[field.name] = default_columns(len(ids))[field.name]
        else:
            columns[field.name] = np.concatenate(pieces)
    return Jobs(**columns)
