"""The description that a replayed site is given, which holds only what was known at the time."""

import math
from dataclasses import dataclass
from datetime import timedelta

import msgspec

from peakless.app.cli.replay.history import History
from peakless.site.request import ends_as_it_began
from peakless.site.series import KINDS, Series, nodes_in, series_in
from peakless.site.state import DAY, MINUTE, Document

PRICES_PUBLISHED_HOUR = 13  # those of the next day, as at the European exchanges
PRICES_KEPT = 2 * DAY


@dataclass(frozen=True)
class Policy:
    """How the site plans, and what it is told."""

    look_ahead_hours: float = 24
    expect_arrivals: bool = True
    known_series: bool = False  # whether load, generation and prices are perfect forecasts
    time_limit: float = 0.3  # of one plan
    max_iterations: int | None = 20  # keeps a replay repeatable wherever the time limit is not reached


class Teller:
    def __init__(self, history: History, policy: Policy) -> None:
        self._calendar = history.calendar
        self._policy = policy
        self._start = history.time(0)
        self._request = _description_of(history, policy)
        self._stays = sorted(
            self._calendar.read(period["start"])
            for store in self._request.get("storage", ())
            for period in store.get("connected", ())
        )
        self._has_prices = not policy.known_series and any(map(_is_tariff, series_in(self._request)))
        self._news_at = -math.inf

    def news(self, now: float) -> Document | None:
        """The description, if it is the first or something has become known since the last."""
        if now < self._news_at:
            return None
        is_first = self._news_at == -math.inf
        told: Document = msgspec.json.decode(msgspec.json.encode(self._request))
        published_at, prices_end = self._publication(now)
        self._news_at = min(
            [published_at if self._has_prices else math.inf, *(t for t in self._stays if t > now)]
        )
        if not is_first:
            told.pop("past_jobs", None)
        for store in told.get("storage", ()):
            self._hide_later_stays(store, now)
        if not self._policy.known_series:
            self._hide_load_and_sun(told, is_first)
            for series in filter(_is_tariff, series_in(told)):
                self._cut(series, now - PRICES_KEPT, prices_end)
        return told

    def _publication(self, now: float) -> tuple[float, float]:
        """When prices are next published, and the end of those that are known."""
        today = self._calendar.local(now).replace(
            hour=PRICES_PUBLISHED_HOUR, minute=0, second=0, microsecond=0
        )
        published = today if now < today.timestamp() else today + timedelta(days=1)
        return published.timestamp(), (published.replace(hour=0) + timedelta(days=1)).timestamp()

    def _hide_load_and_sun(self, told: Document, is_first: bool) -> None:
        """What lies before the replay seeds the history. The rest comes with the readings."""
        for _, _, node in nodes_in(told):
            if "phase_loads" in node:  # no reading tells the phases apart
                continue
            for kind in KINDS:
                if series := node.get(kind):
                    lead = self._start - self._calendar.read(series["start"])
                    count = int(lead // (series["step_minutes"] * MINUTE)) if is_first else 0
                    seen = {"kw": series["kw"][:count], "extend": "forecast"}
                    node[kind] = {"start": series["start"], "step_minutes": series["step_minutes"]} | seen

    def _cut(self, series: Series, since: float, until: float) -> None:
        holder = series.holder
        start = self._calendar.read(holder["start"])
        end = math.ceil((until - start) / series.step)
        if end >= max(map(len, series.lists)):
            return
        first = max(int((since - start) // series.step), 0)
        holder.update({name: holder[name][first:end] or holder[name][-1:] for name in series.names})
        holder["start"] = self._calendar.text(start + first * series.step)
        holder.pop("extend", None)

    def _hide_later_stays(self, store: Document, now: float) -> None:
        """A car is known for the stay that has begun, and the trip after it."""
        read = self._calendar.read
        later = [
            read(period["start"]) for period in store.get("connected", ()) if read(period["start"]) > now
        ]
        if not later:
            return
        store["connected"] = [period for period in store["connected"] if read(period["start"]) <= now]
        store["targets"] = [target for target in store.get("targets", ()) if read(target["at"]) <= min(later)]
        store["final_kwh"] = 0
        if usage := store.get("usage"):
            count = math.ceil((min(later) - read(usage["start"])) / (usage["step_minutes"] * MINUTE))
            usage |= {"kw": [*usage["kw"][:count], 0], "extend": "last"}


def _is_tariff(series: Series) -> bool:
    return "price_per_kwh" in series.names


def _description_of(history: History, policy: Policy) -> Document:
    """With the whole future still in it."""
    request: Document = msgspec.json.decode(msgspec.json.encode(history.request | {"jobs": []}))
    horizon = request["horizon"]
    slot_minutes = history.true.horizon.slot_minutes
    start = history.calendar.text(history.time(0))
    end = history.calendar.text(history.time(history.true.slots))
    del horizon["start"], horizon["end"]
    request.pop("flexibility", None)
    for series in series_in(request):
        series.holder.setdefault("start", start)
        series.holder.setdefault("step_minutes", slot_minutes)
    for store in request.get("storage", ()):
        if "final_kwh" in store or ends_as_it_began(store):
            # It must end the replay as full as the ways that it is compared with.
            store.setdefault("final_kwh", min(store["initial_kwh"], store["capacity_kwh"]))
            store["targets"] = [*store.get("targets", ()), {"at": end, "kwh": store["final_kwh"]}]
    solver = {"time_limit_seconds": policy.time_limit, "max_iterations": policy.max_iterations, "threads": 1}
    return request | {
        "solver": request.get("solver", {}) | solver,
        "look_ahead_hours": policy.look_ahead_hours,
        "expect_arrivals": policy.expect_arrivals,
    }
