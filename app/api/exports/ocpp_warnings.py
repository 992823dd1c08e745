"""Says where chargers that obey their profiles will not do what the plan says."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from peakless.app.api.exports.connectors import Times
from peakless.app.api.exports.currents import DEFAULT_PHASES, DEFAULT_VOLTAGE
from peakless.app.api.exports.profiles import ChargingProfile, OcppQuery
from peakless.app.api.exports.stored import StoredPlan
from peakless.schema import PlanWarning

MIN_AMPERES = 6  # the least that an AC charger can signal to a car
_MOST_OF_A_KIND = 1000
_LEAST_KWH = 0.0005
_LEAST_EXPECTED_KWH = {"current_rounded_down": 0.1, "raise_delayed": 0.1}  # nearly every plan loses some
_WATT_SECONDS_A_KWH = 3_600_000

_LOSSES = {
    "too_many_periods": (
        "{job!r} gets {kwh} kWh less than planned, because {connector} takes only {most} periods. "
        "Plan again before they run out, use longer slots, or raise max_periods if the charger takes more."
    ),
    "discharge_merged": (
        "{job!r} feeds back {kwh} kWh less than planned, because {connector} takes only {most} periods. "
        "The site then draws more than planned, unless you plan again before they run out."
    ),
    "discharge_unsupported": (
        "{job!r} is planned to feed back {kwh} kWh, which only OCPP 2.1 can say. Its limit is 0 instead, "
        "so the site draws more than planned. Use version=2.1, or plan it without max_discharge_kw."
    ),
    "current_under_minimum": (
        "{job!r} is to get {kwh} kWh at under 6 A, at which most cars do not charge. "
        "Set its least power to 6 A: 1.38 kW for each phase of 230 V."
    ),
    "current_rounded_down": (
        "{job!r} gets {kwh} kWh less than planned, because amperes are rounded down. "
        "Set its power_step_kw to whole amperes, or ask for that much more."
    ),
    "raise_delayed": (
        "{job!r} gets {kwh} kWh less than planned, because it waits for chargers whose clocks may be slow, "
        "and there is no room to make that up. Plan again with what it still needs."
    ),
}


class OcppWarning(PlanWarning):
    """A way in which the chargers will depart from the plan."""

    job_id: str | None = Field(default=None, description="The job or store, if it is about one.")
    energy_kwh: float | None = Field(default=None, description="The planned energy that will not flow.")


class Warnings:
    """Collects the warnings of one export."""

    def __init__(self, plan: StoredPlan, query: OcppQuery) -> None:
        self._plan = plan
        self._listed: list[dict[str, Any]] = []
        self._counts: Counter[str] = Counter()
        self._check_query(query)

    def listed(self) -> list[dict[str, Any]]:
        return self._listed + [
            {"code": code, "message": f"There are {count - _MOST_OF_A_KIND:,} more warnings of this kind."}
            for code, count in self._counts.items()
            if count > _MOST_OF_A_KIND
        ]

    def _add(self, code: str, message: str, **facts: Any) -> None:
        self._counts[code] += 1
        if self._counts[code] <= _MOST_OF_A_KIND:
            self._listed.append({"code": code, "message": message, **facts})

    def _check_query(self, query: OcppQuery) -> None:
        site = self._plan.site
        other_voltage = site.voltage_v is None and query.voltage != DEFAULT_VOLTAGE
        if any(node.has_fuse for node in site.nodes) and (other_voltage or query.phases != DEFAULT_PHASES):
            self._add(
                "fuse_not_kept",
                "Where the request states none, the fuses were planned for three phases of 230 V, and the "
                "query says otherwise. State phases and site.voltage_v in the request.",
            )

    def note_early_start(self) -> None:
        self._add(
            "horizon_not_begun",
            f"The horizon has not begun. A profile sent before {self._plan.horizon.start.isoformat()} "
            "replaces the one in force, and holds its connector at 0 until then.",
        )

    def check_profile(self, profile: ChargingProfile, without_idle: Times, owed: Mapping[str, int]) -> None:
        """`owed` has the watt-seconds that devices lose by waiting to raise their limits."""
        connector = profile.connector
        losses = _losses(profile)
        for device in connector.devices:
            losses["raise_delayed", device.id] = owed.get(device.id, 0) / _WATT_SECONDS_A_KWH
        for (code, job), kwh in losses.items():
            if kwh >= _LEAST_EXPECTED_KWH.get(code, _LEAST_KWH):
                facts = {"connector": connector, "most": profile.max_periods}
                message = _LOSSES[code].format(job=job, kwh=round(kwh, 3), **facts)
                self._add(code, message, job_id=job, energy_kwh=round(kwh, 3))
        if connector.idle_watts:
            self._check_idle(profile, without_idle)
        for device in connector.devices if profile.unit == "W" else ():
            if device.phases and len(device.phases) < DEFAULT_PHASES:
                message = (
                    f"{device.id!r} is not on three phases, and an AC charger may spread a limit in watts "
                    "over three, so that the car gets less. Use the unit A."
                )
                self._add("watts_on_fewer_phases", message, job_id=device.id)

    def _check_idle(self, profile: ChargingProfile, without_idle: Times) -> None:
        connector = profile.connector
        if without_idle:
            self._add(
                "idle_withheld",
                f"The limits do not always leave room for the idle_kw of {connector}, first at "
                f"{self._plan.time(without_idle[0][0]).isoformat()}. Its limit is 0 at those times.",
            )
        supplies = (each.supply for each in profile.stretches if each.step.device is None)
        if (supply := next(supplies, None)) is None or not _is_for_ac(profile):
            return
        amperes = supply.amperes(connector.idle_watts)
        if amperes < MIN_AMPERES:
            message = f"The idle_kw of {connector} is {amperes} A. Most cars do not charge under 6 A."
            self._add("current_under_minimum", message)


def _is_for_ac(profile: ChargingProfile) -> bool:
    """A DC charger has no least current. It takes watts and has no phases."""
    return profile.connector.charger.unit != "W" or profile.connector.states_phases


def _losses(profile: ChargingProfile) -> dict[tuple[str, str], float]:
    """The planned kWh that will not flow, by the warning's code and the device's id. None counts twice."""
    lost: dict[tuple[str, str], float] = defaultdict(float)
    for_ac = _is_for_ac(profile)
    for each in profile.deliveries():
        planned = each.stretch.step.watts
        if planned < 0 and not each.rounded:
            before_merging = "discharge_unsupported"
        else:
            before_merging = "current_rounded_down"
        watts = {
            before_merging: abs(planned) - each.rounded,
            "discharge_merged" if planned < 0 else "too_many_periods": each.rounded - each.given,
        }
        if for_ac and round(each.amperes, 6) < MIN_AMPERES:
            watts["current_under_minimum"] = each.given
        for code, missing in watts.items():
            lost[code, each.device_id] += missing * (each.end - each.start) / _WATT_SECONDS_A_KWH
    return lost
