"""A connector's planned watts as limits that its charger takes: in its unit, and few enough."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from peakless.app.api.exports.connectors import FOREVER, Connector, Step
from peakless.app.api.exports.currents import DEFAULT_PHASES, DEFAULT_VOLTAGE, Supply
from peakless.app.api.exports.periods import Period, coarsened, without_repeats
from peakless.app.api.exports.stored import StoredPlan, Unit

Version = Literal["1.6", "2.0.1", "2.1"]

COMMON_MAX_PERIODS = 24  # MicroOcpp's; libocpp's default is 42
MAX_PERIODS = 1024  # of a schedule from OCPP 2.0.1 on
# An id replaces any profile that has it, and installers count from 1. These ids still fit 16 bits.
PROFILE_ID_BASE = 30_000
RAISE_DELAY_SECONDS = 60  # by which clocks that are set at each heartbeat may still differ


@dataclass(frozen=True)
class OcppQuery:
    """What the caller says of the chargers. The request wins wherever it says the same thing."""

    version: Version = "1.6"
    unit: Unit | None = None
    voltage: float = DEFAULT_VOLTAGE
    phases: int = DEFAULT_PHASES
    max_periods: int | None = None
    whole_amperes: bool = False
    profile_id_base: int = PROFILE_ID_BASE
    raise_delay_seconds: int = RAISE_DELAY_SECONDS

    @property
    def can_feed(self) -> bool:
        """Whether a profile can tell a car to feed back."""
        return self.version == "2.1"


class Stretch(NamedTuple):
    """A step of the plan, and its limit before any periods are merged."""

    step: Step
    period: Period
    supply: Supply


class Delivery(NamedTuple):
    """What becomes of a stretch in which a device is to draw or feed. Watts are never negative."""

    stretch: Stretch
    device_id: str
    start: int
    end: int
    rounded: float  # the watts of its own limit
    given: float  # the watts of the limit that is sent
    amperes: float  # of that limit


@dataclass(frozen=True)
class ChargingProfile:
    """One connector's limits, beside the plan that they were made from. The last limit holds for good."""

    connector: Connector
    unit: Unit
    max_periods: int
    stretches: list[Stretch]
    periods: list[Period]

    @staticmethod
    def of(plan: StoredPlan, connector: Connector, steps: list[Step], query: OcppQuery) -> "ChargingProfile":
        charger = connector.charger
        # A charger that takes no watts refuses the profile and runs unlimited. One with phases is for AC.
        unit = charger.unit or query.unit or ("A" if connector.states_phases else "W")
        voltage = plan.site.voltage_v or query.voltage
        phases = query.phases
        if not connector.on_charger and not connector.idle_watts:
            phases = 1  # all limits are 0, and any charger has one phase
        visitor = connector.visitor
        stretches = [
            _stretch(step, Supply.of(step.device or visitor, voltage, phases), unit, query) for step in steps
        ]
        most = min(int(charger.max_periods or query.max_periods or COMMON_MAX_PERIODS), MAX_PERIODS)
        periods = coarsened(without_repeats([stretch.period for stretch in stretches]), FOREVER, most)
        return ChargingProfile(connector, unit, most, stretches, periods)

    def deliveries(self) -> Iterator[Delivery]:
        starting = {period.start: period for period in self.periods}
        sent = self.periods[0]
        for stretch, end in zip(self.stretches, _ends(self.stretches), strict=True):
            step, own, supply = stretch
            sent = starting.get(step.start, sent)
            if step.device is None or not step.watts:
                continue
            # In amperes a limit counts on each of its own phases, which may be fewer than the device has.
            watts_per_limit = supply.watts_per_ampere / supply.phases if self.unit == "A" else 1
            watts = abs(sent.limit) * watts_per_limit * sent.phases
            yield Delivery(
                stretch,
                step.device.id,
                max(step.start, 0),
                end,
                rounded=abs(own.limit) * watts_per_limit * own.phases,
                given=watts,
                amperes=abs(sent.limit) if self.unit == "A" else watts / supply.watts_per_ampere,
            )


def _ends(stretches: list[Stretch]) -> list[int]:
    return [stretch.step.start for stretch in stretches[1:]] + [FOREVER]


def _stretch(step: Step, supply: Supply, unit: Unit, query: OcppQuery) -> Stretch:
    watts = step.watts if query.can_feed else max(step.watts, 0)
    if unit == "W":
        return Stretch(step, Period(step.start, watts, 1), supply)
    amperes = supply.amperes(watts)
    if query.whole_amperes and amperes >= 0:
        amperes = math.floor(amperes)
    return Stretch(step, Period(step.start, amperes, supply.phases), supply)
