"""What a site measures, as setpoints take it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class JobReading:
    """An energy job as it is now. It replaces the plan's job of that id, or has arrived since.

    Past its need or its deadline, it gets what the others leave under the limits and the peak.
    """

    id: str
    energy_kwh: float  # what it still needs
    max_power_kw: float
    deadline: datetime | None = None
    min_power_kw: float = 0
    power_step_kw: float = 0
    priority: float = 1
    feeder: str | None = None
    phases: Sequence[int] | None = None
    line_to_line: bool = False
    charger_id: str | None = None
    connector_id: int | None = None
    takes_kw: float | None = None  # if it takes less than it is offered, which frees the rest
    # Given if it may leave before its deadline. It then takes the room that the limits and the peak leave.
    spare_minutes: float | None = None  # by which it could have put off its start when this slot began
    is_empty: bool = False  # whether it had had nothing by then
    must_run: bool = False  # it is within its minimum run
    must_rest: bool = False  # it is within its minimum pause, or may not draw yet


@dataclass(frozen=True)
class Reading:
    """What is left out is taken to be as planned."""

    base_kw: float | None = None  # the site's uncontrolled load, less the sun that is there
    feeders: Mapping[str, float] = field(default_factory=dict)  # the same, on and under a feeder
    generation_kw: float | None = None  # the sun that is there, on the whole site
    slot_mean_kw: float | None = None  # the site's net load since this slot began
    levels: Mapping[str, float] = field(default_factory=dict)  # by id: a store's kWh, a heater's degrees
    current_kw: Mapping[str, float] = field(default_factory=dict)  # by a heater's id, like the next
    running_minutes: Mapping[str, float] = field(default_factory=dict)  # or the minutes off, at 0 kW
    jobs: Sequence[JobReading] = ()
    left: Collection[str] = ()  # the ids of the plan's jobs that have gone
