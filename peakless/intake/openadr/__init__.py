"""Reads OpenADR events into limits and prices, by node. Whatever it cannot apply, it reports."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from peakless.intake.clock import Clock
from peakless.intake.findings import Findings, printable
from peakless.intake.openadr.signals import PATH, Signal, SlotPrices
from peakless.intake.openadr.timing import Timing
from peakless.intake.power_limits import Ceilings
from peakless.model.arrays import Floats
from peakless.schema import Site, limits
from peakless.schema.openadr import EventPayload, GridEvent

TYPES_NAMED = 10
IMPORT_LIMIT, EXPORT_LIMIT = "IMPORT_CAPACITY_LIMIT", "EXPORT_CAPACITY_LIMIT"
LIMIT_TYPES = (IMPORT_LIMIT, EXPORT_LIMIT)

_Spans = tuple[Floats, Floats, Floats]  # their starts, ends and values


class _Use(NamedTuple):
    """What a type of payload in some unit sets."""

    signal: str
    factor: float = 1.0
    caveat: str | None = None


def _power_units(signal: str) -> dict[str, _Use]:
    as_kw = _Use(signal, 1, "It was applied as kW, which holds at a power factor of 1.")
    return {"KW": _Use(signal), "W": _Use(signal, 1e-3), "MW": _Use(signal, 1e3), "KVA": as_kw}


def _price_units(signal: str) -> dict[str, _Use]:
    return {"KWH": _Use(signal), "MWH": _Use(signal, 1e-3)}


# By type and by unit. A type's first unit is assumed where the event names none.
USES = {
    IMPORT_LIMIT: _power_units("kw")
    | {"AMPS": _Use("amperes", 1, "It was applied as max_current_a, which limits export too.")},
    EXPORT_LIMIT: _power_units("export_kw"),
    "PRICE": _price_units("import_price"),
    "EXPORT_PRICE": _price_units("export_price"),
}
LARGEST = {"kw": limits.MAX_KW, "export_kw": limits.MAX_KW, "amperes": limits.MAX_AMPERES}


class Orders(NamedTuple):
    """What the events set for one node, by slot. Prices are for a kWh."""

    ceilings: Ceilings = Ceilings()
    import_price: SlotPrices | None = None
    export_price: SlotPrices | None = None
    currencies: tuple[tuple[str, str], ...] = ()  # the path of a descriptor, and the currency that it names


def read_events(site: Site, clock: Clock, findings: Findings) -> dict[str | None, Orders]:
    """By the id of each feeder that an event is for, and under None for the site."""
    events = site.openadr_events
    if not events:
        return {None: Orders()}
    payloads = (payload for event in events for each in event.intervals or () for payload in each.payloads)
    values = sum(max(len(payload.values), 1) for payload in payloads)
    findings.limit(PATH, values, limits.MAX_EVENT_VALUES, "values of events")
    reader = _EventReader(site, clock, findings)
    for index, event in enumerate(events):
        reader.read(event, f"{PATH}[{index}]")
    return reader.orders()


class _Entry(NamedTuple):
    """A payload, with its place in its event."""

    interval: int
    path: str
    payload: EventPayload


def _no_signals() -> dict[str, Signal]:
    return {use.signal: Signal(kind in LIMIT_TYPES) for kind, units in USES.items() for use in units.values()}


def _target_names(event: GridEvent) -> set[str]:
    """OpenADR 3.1 lists plain names, and 3.0 lists them by their type."""
    names: list[object] = []
    for target in event.targets or ():
        values = target.get("values") if isinstance(target, dict) else target
        names += values if isinstance(values, list) else [values]
    return {name for name in names if isinstance(name, str)}


class _EventReader:
    def __init__(self, site: Site, clock: Clock, findings: Findings) -> None:
        self._clock, self._findings = clock, findings
        self._site_id = site.id
        self._feeders = {feeder.id for feeder in site.feeders or ()}
        self._signals: dict[str | None, dict[str, Signal]] = defaultdict(_no_signals, {None: _no_signals()})
        self._currencies: list[tuple[str, str]] = []
        self._ignored: dict[str, None] = {}  # the types, in the order in which they came
        self._spans = 0

    def read(self, event: GridEvent, path: str) -> None:
        by_type = defaultdict(list)
        for number, interval in enumerate(event.intervals or ()):
            for index, payload in enumerate(interval.payloads):
                entry = _Entry(number, f"{path}.intervals[{number}].payloads[{index}]", payload)
                by_type[payload.type.upper()].append(entry)
        self._ignored |= dict.fromkeys(printable(kind) for kind in by_type if kind not in USES)
        if not by_type:
            self._findings.warn(
                "openadr_event_empty", f"{path} has no intervals with payloads, so it sets nothing."
            )
        if by_type.keys().isdisjoint(USES):
            return

        timing = Timing(event, path, self._clock, self._findings)
        spans = {
            kind: timing.in_horizon(*self._spans_of(by_type[kind], timing))
            for kind in USES
            if kind in by_type
        }
        spans = {kind: own for kind, own in spans.items() if len(own[0])}
        if not spans:
            self._findings.warn("openadr_outside_horizon", f"{path} holds at no time in the horizon.")
            return
        nodes = self._nodes_of(event, path)
        for kind, own in spans.items():
            self._apply(event, path, kind, nodes, own)
        if timing.is_randomized:
            self._findings.warn(
                "openadr_start_not_randomized", f"{path} has randomizeStart, but begins as stated."
            )

    def orders(self) -> dict[str | None, Orders]:
        findings = self._findings
        if self._ignored:
            names = list(self._ignored)
            listed = ", ".join(names[:TYPES_NAMED]) + (" and more" if names[TYPES_NAMED:] else "")
            message = (
                f"The plan does not follow the payloads {listed} in {PATH}. It applies {', '.join(USES)}."
            )
            findings.warn("openadr_payload_ignored", message)
        cells = len(self._signals) * self._clock.slots
        findings.limit(PATH, cells, limits.MAX_NODE_SLOTS, "feeders with events, times slots")
        return {node: self._orders_of(signals) for node, signals in self._signals.items()}

    def _orders_of(self, signals: dict[str, Signal]) -> Orders:
        clock, findings = self._clock, self._findings
        return Orders(
            Ceilings(*(signals[name].ceilings(clock, findings) for name in Ceilings._fields)),
            signals["import_price"].prices(clock, findings),
            signals["export_price"].prices(clock, findings),
            tuple(self._currencies),
        )

    def _spans_of(self, entries: list[_Entry], timing: Timing) -> _Spans:
        """The start, end and value of each. A payload's values divide its interval evenly."""
        spans: list[tuple[float, float, float]] = []
        for entry in entries:
            values = self._numbers(entry)
            start, end = timing.start.item(entry.interval), timing.end.item(entry.interval)
            if len(values) > 1 and end == math.inf:
                message = "Several values divide their interval, which therefore needs an end."
                self._findings.fatal(f"{entry.path}.values", "out_of_range", message)
            inner = (start + (end - start) * part / len(values) for part in range(1, len(values)))
            borders = [start, *inner, end]
            spans += zip(borders[:-1], borders[1:], values, strict=True)
        starts, ends, numbers = np.array(spans, np.float64).T
        return starts, ends, numbers

    def _numbers(self, entry: _Entry) -> list[float]:
        values, kind, path = entry.payload.values, entry.payload.type.upper(), f"{entry.path}.values"
        if not values or any(type(value) not in (int, float) for value in values):
            self._findings.fatal(path, "wrong_type", f"The values of {kind} must be one or more numbers.")
        least = 0 if kind in LIMIT_TYPES else -limits.MAX_MONEY
        if not all(least <= value <= limits.MAX_MONEY for value in values):
            message = f"The values of {kind} must be from {least:,} to {limits.MAX_MONEY:,}."
            self._findings.fatal(path, "out_of_range", message)
        return values

    def _apply(self, event: GridEvent, path: str, kind: str, nodes: list[str | None], spans: _Spans) -> None:
        start, end, value = spans
        descriptors = enumerate(event.payloadDescriptors or ())
        index, given = next(
            ((n, each) for n, each in descriptors if each.payloadType.upper() == kind), (0, None)
        )
        descriptor = f"{path}.payloadDescriptors[{index}]"
        use = self._use_of(kind, given.units if given else None, path, descriptor)
        if use is None:
            return
        if given and given.currency and kind not in LIMIT_TYPES:
            self._currencies.append((descriptor, given.currency))
        self._spans += len(start) * len(nodes)
        self._findings.limit(PATH, self._spans, limits.MAX_EVENT_VALUES, "values of events in the horizon")
        value = np.minimum(value * use.factor, LARGEST.get(use.signal, math.inf))
        priority = math.inf if event.priority is None else event.priority
        for node in nodes:
            self._signals[node][use.signal].add(start, end, value, priority)

    def _use_of(self, kind: str, unit: str | None, path: str, descriptor: str) -> _Use | None:
        """A limit that cannot be applied refuses the request, since the plan might pass it."""
        findings, known = self._findings, USES[kind]
        if unit is None:
            unit = next(iter(known))
            findings.warn(
                "openadr_unit_assumed", f"{path} names no units for {kind}, so it was read in {unit}."
            )
        use = known.get(unit.upper())
        stated = f"{path} gives {kind} in {printable(unit)}."
        if use is None:
            message = f"{stated} It can be applied only in {', '.join(known)}."
            if kind in LIMIT_TYPES:
                findings.error(f"{descriptor}.units", "unsupported", message)
            else:
                findings.warn("openadr_unit_ignored", f"{message} The plan does not follow it.")
        elif use.caveat:
            findings.warn(f"openadr_limit_in_{unit.lower()}", f"{stated} {use.caveat}")
        return use

    def _nodes_of(self, event: GridEvent, path: str) -> list[str | None]:
        """Any other name may be a group that the site is in, since a server delivers only what is for it."""
        names = _target_names(event)
        nodes: list[str | None] = [*sorted(names & self._feeders)]
        if self._site_id in names:
            nodes.append(None)
        is_for_resources = any(
            isinstance(each, dict) and each.get("type") == "RESOURCE_NAME" for each in event.targets or ()
        )
        if is_for_resources and not nodes:
            message = (
                f"{path} is aimed at resources that are neither site.id nor a feeder's id, "
                "so it was applied to the whole site."
            )
            self._findings.warn("openadr_targets_ignored", message)
        return nodes or [None]
