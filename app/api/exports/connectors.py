"""Sorts a plan's jobs and stores onto connectors, and says what each connector may draw when."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from peakless.app.api.exports.currents import DEFAULT_PHASES
from peakless.app.api.exports.stored import Charger, Device, StoredPlan
from peakless.schema import FieldError, InvalidRequest

FOREVER = 10**12  # seconds
UNNAMED = ""  # no request can give a charger this id

Times = list[tuple[int, int]]  # each from one second to another


class Step(NamedTuple):
    """From this second on, so many watts."""

    start: int
    watts: int
    device: Device | None  # None for any car that comes


@dataclass(frozen=True)
class Connector:
    """What one profile is for."""

    charger: Charger
    number: int
    devices: list[Device]
    on_charger: list[Device]  # those of all the charger's connectors

    def __str__(self) -> str:
        charger = "the unnamed charger" if self.charger.id == UNNAMED else f"charger {self.charger.id!r}"
        return f"connector {self.number} of {charger}"

    @property
    def idle_watts(self) -> int:
        return round((self.charger.idle_kw or 0) * 1000)

    @property
    def states_phases(self) -> bool:
        return bool(self.charger.phases) or any(device.phases for device in self.on_charger)

    @property
    def visitor(self) -> Device:
        """How a car that no plan knows is wired. A charger refuses more phases than it has."""
        if self.charger.phases or not self.on_charger:
            return Device("", phases=self.charger.phases)
        return max(self.on_charger, key=lambda device: len(device.phases or range(DEFAULT_PHASES)))

    def steps(self, plan: StoredPlan, without_idle: Iterable[tuple[int, int]] = ()) -> list[Step]:
        """From second 0. A job that is off or was left out has 0 W, since no limit means full power."""
        idle = self.idle_watts
        spans = [(start, end, 0) for start, end in without_idle]
        starters: dict[int, Device] = {}
        for device in self.devices:
            draws = plan.draws(device)
            starters |= {start: device for start, _, _ in draws}
            spans += [(start, end, device.offered(watts)) for start, end, watts in draws]
            if idle:
                spans += [(opens, closes, 0) for opens, closes in plan.windows(device)]

        change_of_watts = Counter({0: 0})
        change_of_spans = Counter[int]()
        for start, end, watts in spans:
            change_of_watts[start] += watts
            change_of_watts[end] -= watts
            change_of_spans[start] += 1
            change_of_spans[end] -= 1

        steps = []
        watts = open_spans = 0
        latest = next(iter(self.devices), None)
        for second in sorted(change_of_watts.keys() - {FOREVER}):
            watts += change_of_watts[second]
            open_spans += change_of_spans[second]
            latest = starters.get(second, latest)
            steps.append(Step(second, idle, None) if idle and not open_spans else Step(second, watts, latest))
        return steps


def connectors_of(plan: StoredPlan) -> Iterator[Connector]:
    """Every connector of every charger. Raises `InvalidRequest` if one would have to serve two cars."""
    listed = {charger.id: charger for charger in plan.site.chargers or ()}
    plugged: dict[str, list[Device]] = {name: [] for name in listed}
    for device in (*plan.jobs, *filter(_is_car, plan.stores)):
        plugged.setdefault(_charger_id(device), []).append(device)

    for name, on_charger in plugged.items():
        charger = listed.get(name) or Charger(name)
        by_number: dict[int, list[Device]] = defaultdict(list)
        for device in on_charger:
            by_number[device.connector].append(device)
        numbers = set(by_number)
        if name in listed:
            numbers.update(range(1, int(charger.connectors or 1) + 1))
        for number in sorted(numbers):
            connector = Connector(charger, number, by_number[number], on_charger)
            _refuse_overlap(plan, connector)
            yield connector


def _is_car(store: Device) -> bool:
    return store.charger_id is not None or store.connector_id is not None or bool(store.connected)


def _charger_id(device: Device) -> str:
    if device.charger_id is not None:
        return device.charger_id
    return device.id if device.connector_id is None else UNNAMED


def _refuse_overlap(plan: StoredPlan, connector: Connector) -> None:
    """The intake parts only the jobs that name their charger. The limits of others would add up."""
    if len(connector.devices) < 2 or all(device.charger_id for device in connector.devices):
        return
    draws = sorted(
        (start, end, device.id) for device in connector.devices for start, end, _ in plan.draws(device)
    )
    for (_, end, first), (start, _, second) in pairwise(draws):
        if start < end and first != second:
            message = (
                f"{first!r} and {second!r} both draw on {connector} at {plan.time(start).isoformat()}. "
                "Give each a charger_id or a connector_id of its own, or leave both fields out."
            )
            error = FieldError(path="jobs", code="connector_overlap", message=message, job_id=second)
            raise InvalidRequest([error])
