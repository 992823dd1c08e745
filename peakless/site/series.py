"""The series of a description, which must serve plan after plan while time moves on."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from peakless.intake.findings import Findings
from peakless.site.calendar import Calendar
from peakless.site.seeds import REMEMBERED
from peakless.site.state import DAY, MINUTE, SITE, Document

_POWERS = ("kw", "low_kw", "high_kw")
_PRICES = ("price_per_kwh", "export_price_per_kwh")
_OF_HEATERS = ("ambient_c", "min_c", "max_c", "cop", "usage_kw")
KINDS = ("base_load", "generation")  # the series that a site measures itself


class Series(NamedTuple):
    """An object whose lists share `start`, `step_minutes` and `extend`."""

    path: str
    holder: Document
    names: list[str]  # of its lists
    holds_one_value: bool = False  # whether a list of one value holds throughout

    @property
    def step(self) -> int:
        return int(self.holder["step_minutes"]) * MINUTE

    @property
    def moving(self) -> list[str]:
        """The names of the lists that move with time."""
        return [name for name in self.names if len(self.holder[name]) != 1 or not self.holds_one_value]

    @property
    def lists(self) -> list[list[float]]:
        return [self.holder[name] for name in self.moving]


def nodes_in(request: Document) -> Iterator[tuple[str, str, Document]]:
    """The site and its feeders, each with its key and its path."""
    site = request["site"]
    yield SITE, "site", site
    for index, feeder in enumerate(site.get("feeders", ())):
        yield feeder["id"], f"site.feeders[{index}]", feeder


def series_in(request: Document) -> Iterator[Series]:
    def found(path: str, holder: Document | None, names: tuple[str, ...]) -> Iterator[Series]:
        if holder is not None:
            yield Series(path, holder, [name for name in names if name in holder], names is _OF_HEATERS)

    yield from found("tariff", request.get("tariff"), _PRICES)
    for _, path, node in nodes_in(request):
        yield from found(f"{path}.tariff", node.get("tariff"), _PRICES)
        for kind in KINDS:
            yield from found(f"{path}.{kind}", node.get(kind), _POWERS)
        for index, load in enumerate(node.get("phase_loads", ())):
            yield from found(f"{path}.phase_loads[{index}]", load, _POWERS)
    for index, store in enumerate(request.get("storage", ())):
        yield from found(f"storage[{index}].usage", store.get("usage"), _POWERS)
    for index, heater in enumerate(request.get("heating", ())):
        yield from found(f"heating[{index}]", heater, _OF_HEATERS)


def settle(series: Series, slot: int, findings: Findings) -> None:
    """Makes a series independent of any horizon, and of the length of a slot."""
    holder = series.holder
    holder.setdefault("step_minutes", slot // MINUTE)
    if "start" not in holder and any(len(set(values)) > 1 for values in series.lists):
        message = "A site's plans begin at ever new times, so a series needs the start of its first value."
        findings.error(f"{series.path}.start", "missing_field", message)
    if "start" not in holder and holder.get("extend") != "forecast":
        holder.update({name: holder[name][:1] for name in series.names}, extend="last")
        del holder["step_minutes"]
    elif "extend" not in holder:  # a site must go on when its prices run out
        holder["extend"] = "previous_day" if _has_a_day(series) else "last"


def _has_a_day(series: Series) -> bool:
    return DAY % series.step == 0 and all(len(values) * series.step >= DAY for values in series.lists)


def continue_from(new: Series, old: Series, now: float, calendar: Calendar) -> None:
    """Puts today's values before a series that begins later, as one of tomorrow's prices does."""
    if "start" not in new.holder or "start" not in old.holder:
        return
    start = calendar.read(new.holder["start"], f"{new.path}.start")
    count, rest = divmod(round(start - calendar.read(old.holder["start"])), new.step)
    alike = new.moving == old.moving and new.step == old.step
    if start <= now or rest or count <= 0 or not alike or any(len(values) < count for values in old.lists):
        return
    first = max(count - int(start - now) // new.step - 1, 0)
    for values, before in zip(new.lists, old.lists, strict=True):
        values[:0] = before[first:count]
    new.holder["start"] = calendar.text(start - (count - first) * new.step)


def repeat_if_too_old(series: Series, now: float, calendar: Calendar) -> None:
    """No reading feeds a phase's history. Once too little of it is left for a forecast, its end repeats."""
    holder = series.holder
    if holder.get("extend") != "forecast" or "start" not in holder:
        return
    lead = now - calendar.read(holder["start"])
    first, end = (max(int(seconds // series.step), 0) for seconds in (lead - REMEMBERED + series.step, lead))
    if sum(kw is not None for kw in holder["kw"][first:end]) * series.step >= DAY:
        return
    mean = fmean([kw for kw in holder["kw"] if kw is not None] or [0])
    holder["kw"] = [mean if kw is None else kw for kw in holder["kw"]]
    holder["extend"] = "previous_day" if _has_a_day(series) else "last"
    holder.update(dict.fromkeys(("low_kw", "high_kw")))
    series.names[:] = ["kw"]


def reach_back(series: Series, now: float, calendar: Calendar) -> bool:
    """Lets the first value of a series that begins after `now` hold until then. Says whether it had to."""
    if "start" not in series.holder or not series.lists:
        return False
    start = calendar.read(series.holder["start"])
    if start <= now:
        return False
    count = -int((now - start) // series.step)
    if count * series.step > 31 * DAY:  # beyond any plan
        series.holder.update({name: series.holder[name][:1] for name in series.names}, extend="last")
        del series.holder["start"], series.holder["step_minutes"]
        return True
    for values in series.lists:
        values[:0] = values[:1] * count
    series.holder["start"] = calendar.text(start - count * series.step)
    return True
