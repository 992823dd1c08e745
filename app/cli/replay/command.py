"""`peakless replay`, from its flags to its exit code."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import msgspec

from peakless.app.cli.plan.command import check_outputs, exit_code_of
from peakless.app.cli.plan.inputs import read_inputs, tell
from peakless.app.cli.plan.terminal import Progress, amount, printable
from peakless.app.cli.replay import figures
from peakless.app.cli.replay.controller import Replayed, replay
from peakless.app.cli.replay.history import History
from peakless.app.cli.replay.least import least_capacity
from peakless.app.cli.replay.telling import Policy
from peakless.app.sheets.reader import Reading

Report = dict[str, Any]  # what `--json` prints

WAYS = ("uncontrolled", "rule", "replayed", "hindsight")


def run(arguments: argparse.Namespace) -> int:
    """Reads the files, replays them under each limit, and returns the exit code."""
    return exit_code_of(_replay, arguments)


def _replay(arguments: argparse.Namespace) -> int:
    check_outputs(arguments)
    # Only the limit differs between the replays, and standard input can be read just once.
    reading = read_inputs(arguments, capacity_kw=None, best_effort=True, skip_unschedulable=None)
    limits = list(dict.fromkeys(arguments.capacity_kw or ()))
    histories = [_history_under(limit, reading) for limit in limits] or [
        History.of(reading.request, reading.stated)
    ]
    warnings = [warning for warning in histories[0].warnings if warning.code != "window_cut"]
    for warning in warnings:
        tell(f"note: {warning.message}")

    whole = histories[0].true
    policy = Policy(
        look_ahead_hours=arguments.look_ahead_hours,
        expect_arrivals=not arguments.no_forecast,
        known_series=arguments.known_series,
        time_limit=(reading.request.get("solver") or {}).get("time_limit_seconds", Policy.time_limit),
    )
    least_kw = None
    with Progress(whole.objective) as progress:
        runner = _Runner(reading, policy, arguments.hindsight_seconds, progress)
        if arguments.least_capacity:
            least_kw = runner.least_capacity()
            histories = [*histories[: len(limits)], _history_under(least_kw, reading)]
        runs = [runner.compared(history) for history in histories]
    report = {
        "start": whole.horizon.start.isoformat(),
        "slot_minutes": whole.horizon.slot_minutes,
        "timezone": getattr(whole.horizon.start.tzinfo, "key", None),
        "currency": whole.labels.currency,
        "jobs": len(whole.jobs),
        "least_capacity_kw": least_kw,
        "runs": runs,
        "warnings": [warning.model_dump() for warning in warnings],
    }
    _deliver(report, arguments)
    return 0


def _history_under(limit: float | None, reading: Reading) -> History:
    site = reading.request.get("site") or {}
    if isinstance(site, dict):  # anything else is for the validation to report
        site = site | {"capacity_kw": limit}
    return History.of(reading.request | {"site": site}, reading.stated)


class _Runner:
    """Replays under each limit once, and tells how far it is."""

    def __init__(
        self, reading: Reading, policy: Policy, hindsight_seconds: float, progress: Progress
    ) -> None:
        self._reading = reading
        self._policy = policy
        self._hindsight_seconds = hindsight_seconds
        self._progress = progress
        self._replays: dict[float | None, Replayed] = {}

    def compared(self, history: History) -> Report:
        whole = history.true
        replayed = self._replayed(history)
        self._announce(history, "planning in hindsight")
        found = (
            figures.uncontrolled(whole),
            figures.by_the_rule(whole),
            figures.of_schedule(whole, replayed.schedule),
            figures.in_hindsight(whole, self._hindsight_seconds, lambda: self._progress.interrupted),
        )
        self._announce(history, "done")
        return {
            "capacity_kw": history.capacity_kw,
            "plans": len(replayed.plan_seconds),
            "failed_plans": replayed.failed_plans,
            **{way: asdict(each) if each else None for way, each in zip(WAYS, found, strict=True)},
        }

    def least_capacity(self) -> float | None:
        def replayed_under(limit: float | None) -> figures.Figures:
            history = _history_under(limit, self._reading)
            return figures.of_schedule(history.true, self._replayed(history).schedule)

        return least_capacity(replayed_under, _history_under(None, self._reading).true)

    def _replayed(self, history: History) -> Replayed:
        whole = history.true

        def on_slot(slot: int) -> None:
            self._announce(history, f"{slot / whole.slots:.0%}, at {whole.horizon.time(slot):%Y-%m-%d %H:%M}")

        if history.capacity_kw not in self._replays:
            self._replays[history.capacity_kw] = replay(history, self._policy, on_slot)
        return self._replays[history.capacity_kw]

    def _announce(self, history: History, news: str) -> None:
        if self._progress.interrupted:
            raise KeyboardInterrupt
        limit = history.capacity_kw
        self._progress.tell(news if limit is None else f"under {amount(limit, 'peak')}: {news}")


def _deliver(report: Report, arguments: argparse.Namespace) -> None:
    try:
        if arguments.plot:
            from peakless.app.cli.replay.plot import draw_replay

            draw_replay(report, arguments.plot)
    finally:  # a full disk must not cost the answer too
        if arguments.json:
            sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        else:
            print(*map(printable, _lines(report)), sep="\n")
        sys.stdout.flush()


def _lines(report: Report) -> Iterator[str]:
    for number, one in enumerate(report["runs"]):
        limit = (
            "with no limit" if one["capacity_kw"] is None else f"under {amount(one['capacity_kw'], 'peak')}"
        )
        if number:
            yield ""
        yield f"Replayed {report['jobs']:,} jobs in {one['plans']:,} plans, {limit}."
        if one["failed_plans"]:
            yield f"{one['failed_plans']:,} plans had no schedule in time. Raise --time-limit."
        yield from _table({way: one[way] for way in WAYS if one[way]}, report["currency"])
    if report["least_capacity_kw"] is not None:
        least = amount(report["least_capacity_kw"], "peak")
        yield f"\nThe least connection is {least}: it leaves nobody shorter than no limit does."


def _table(ways: dict[str, Report], currency: str | None) -> Iterator[str]:
    columns = {
        "peak, kW": [f"{each['peak_kw']:,.1f}" for each in ways.values()],
        "cost" + f", {currency}" * bool(currency): [
            amount(each["cost"], "cost") for each in ways.values() if each["cost"] is not None
        ],
        "missing, kWh": [f"{each['missing_kwh']:,.1f}" for each in ways.values()],
        "jobs short": [f"{each['jobs_short']:,}" for each in ways.values()],
    }
    if any(each["devices_short"] for each in ways.values()):
        columns["devices short"] = [f"{each['devices_short']:,}" for each in ways.values()]
    if any(each["overload_kwh"] for each in ways.values()):
        columns["overload, kWh"] = [f"{each['overload_kwh']:,.1f}" for each in ways.values()]
    shown = [[title, *cells] for title, cells in columns.items() if cells]
    for row, way in enumerate(("", *ways)):
        yield f"{way:<12}" + "".join(column[row].rjust(max(map(len, column)) + 3) for column in shown)
