"""What `peakless plan` prints when it ends. The first line says if anyone is short or a limit is passed."""

import math
from collections.abc import Iterator

from peakless.app.cli.plan.answer import Answer, Document
from peakless.app.cli.plan.terminal import VALUE_NAMES, amount, proof
from peakless.output.amounts import count, number

_NAMED_AT_MOST = 5
_DEVICES_SHORT = {"storage_short": "a store is short", "temperature_missed": "a temperature is missed"}


def summary_lines(answer: Answer, request: Document) -> list[str]:
    """The headline, a line for each figure, and the jobs that are short or left out."""
    summary, schedule, profile = answer.summary, answer.schedule, answer.profile
    if not (summary and schedule and profile):
        return _without_schedule(answer, request)
    facts = [*_scores(summary, request), *_devices(schedule, profile), *_site(profile)]
    facts += _offers(answer.flexibility, request.get("objective", "peak"))
    return [
        _headline(summary, schedule, answer.warnings),
        *(f"{name:<9}{fact}" for name, fact in facts),
        *_some([_shortage(job) for job in _short(schedule)], "Short"),
        *_some([f"{job['id']}: {job['message']}" for job in schedule["rejected"]], "Left out"),
    ]


def _figure(value: float, unit: str) -> str:
    return f"{number(value, 2)} {unit}"


def _lack(kwh: float) -> str:
    """Rounded up, so that a shortage never reads as none."""
    return _figure(math.ceil(kwh * 100 - 1e-6) / 100, "kWh")


def _short(schedule: Document) -> list[Document]:
    short = [job for job in schedule["jobs"] if job.get("missing_kwh")]
    return sorted(short, key=lambda job: -job["missing_kwh"])


def troubles(summary: Document, schedule: Document, warnings: list[Document]) -> list[str]:
    """What keeps the plan from being a plain success."""
    found = []
    if summary.get("overload_kwh"):
        found.append(f"limits are passed by {_lack(summary['overload_kwh'])}")
    if summary.get("missing_kwh"):
        short = len(_short(schedule)) + len(schedule["rejected"])
        found.append(
            f"{count(short, 'job')} {'lacks' if short == 1 else 'lack'} {_lack(summary['missing_kwh'])}"
        )
    codes = {warning["code"] for warning in warnings}
    return found + [text for code, text in _DEVICES_SHORT.items() if code in codes]


def _headline(summary: Document, schedule: Document, warnings: list[Document]) -> str:
    served, total = len(schedule["jobs"]), len(schedule["jobs"]) + len(schedule["rejected"])
    parts = [("" if served == total else f"{served:,} of ") + count(total, "job")] if total else []
    for name, noun in (("storage", "store"), ("heating", "heater")):
        parts += [count(len(schedule[name]), noun)] if schedule.get(name) else []
    planned = (
        f"Planned {', '.join(parts) or '0 jobs'} in {summary['solve_seconds']:.2f} s ({summary['algorithm']})"
    )
    found = troubles(summary, schedule, warnings)
    return f"{planned}, BUT {', and '.join(found)}." if found else f"{planned}."


def _against(value: float, baseline: float, objective: str, currency: str = "") -> str:
    change = f" ({value / baseline - 1:+.0%})" if baseline > 0 and abs(value / baseline - 1) >= 0.005 else ""
    return f"{amount(value, objective)}{currency}, against {amount(baseline, objective)} unplanned{change}"


def _scores(summary: Document, request: Document) -> Iterator[tuple[str, str]]:
    objective = request.get("objective", "peak")
    if objective == "cost" and summary.get("baseline_cost") is not None:
        currency = (request.get("tariff") or {}).get("currency")
        yield (
            "Cost",
            _against(summary["value"], summary["baseline_cost"], "cost", f" {currency}" if currency else ""),
        )
    elif objective != "peak":
        yield VALUE_NAMES[objective], amount(summary["value"], objective)
    yield "Peak", _against(summary["peak_kw"], summary["baseline_peak_kw"], "peak")
    if objective == "peak" and summary["value"] > summary["peak_kw"] + 1e-6:
        yield "Counted", f"{amount(summary['value'], 'peak')}, with the reserve or the peak so far"
    yield "Proof", proof(summary, objective)
    if summary.get("estimated_bound") is not None and not summary["optimal"]:
        yield (
            "Estimate",
            f"the network allows no better than about {amount(summary['estimated_bound'], objective)}",
        )
    if summary.get("missing_kwh") and summary.get("missing_kwh_bound") is not None:
        least = _figure(math.floor(summary["missing_kwh_bound"] * 100 + 1e-6) / 100, "kWh")
        yield "Missing", f"{_lack(summary['missing_kwh'])}; no schedule lacks less than {least}"


def _devices(schedule: Document, profile: Document) -> Iterator[tuple[str, str]]:
    for store in (schedule.get("storage") or ())[:_NAMED_AT_MOST]:
        levels = store["level_kwh"]
        span = f"holds {min(levels):,.1f} to {max(levels):,.1f} kWh"
        yield "Store", f"{store['id']} {span}, and ends at {levels[-1]:,.1f} kWh"
    for heater in (schedule.get("heating") or ())[:_NAMED_AT_MOST]:
        degrees = heater["temperature_c"]
        yield "Heater", f"{heater['id']} stays between {min(degrees):.1f} and {max(degrees):.1f} °C"
    used, curtailed = (
        sum(profile.get(name) or ()) * profile["slot_minutes"] / 60
        for name in ("generation_kw", "curtailed_kw")
    )
    if used or curtailed:
        yield "Solar", f"{_figure(used, 'kWh')} used, and {_figure(curtailed, 'kWh')} curtailed"


def _site(profile: Document) -> Iterator[tuple[str, str]]:
    if reserved := max(profile.get("reserved_kw") or [0]):
        yield "Reserve", f"up to {amount(reserved, 'peak')} is kept for jobs that are still to come"
    if phases := profile.get("phases_a"):
        highest = (
            f"L{phase} {max(map(abs, amperes)):,.1f} A" for phase, amperes in enumerate(phases, start=1)
        )
        yield "Phases", f"at most {', '.join(highest)}"
    if lowest := profile.get("lowest_voltage_pu"):
        yield "Voltage", f"from {min(lowest):.3f} to {max(profile['highest_voltage_pu']):.3f} pu"
    if loading := profile.get("highest_loading"):
        yield "Loading", f"at most {max(loading):.1%} of a line's or transformer's rating"


def _offers(flexibility: Document | None, objective: str) -> Iterator[tuple[str, str]]:
    for window in flexibility["windows"] if flexibility else ():
        start, end = (window[name][:16].replace("T", " ") for name in ("start", "end"))
        yield "Offers", f"from {start} to {end}"
        for name in "down", "up":
            offers = (
                f"{amount(offer['kw'], 'peak')} for {amount(offer['cost'], objective)}"
                for offer in window[name]["offers"]
            )
            yield name.capitalize(), "; ".join(offers) or f"none. {window[name]['reason']}"


def _shortage(job: Document) -> str:
    return f"{job['id']}: gets {_figure(job['energy_kwh'], 'kWh')}, and lacks {_lack(job['missing_kwh'])}"


def _some(lines: list[str], opening: str) -> list[str]:
    more = len(lines) - _NAMED_AT_MOST
    rest = [f"{more:,} more, which --out lists."] if more > 0 else []
    return [f"{opening:<8} {line}" for line in lines[:_NAMED_AT_MOST] + rest]


def _without_schedule(answer: Answer, request: Document) -> list[str]:
    cause = answer.diagnosis["message"] if answer.diagnosis else "stopped before there was a schedule."
    advice = []
    if answer.status == "infeasible" and not request.get("best_effort"):
        advice = [
            "--best-effort shares out what is short. "
            "--skip-unschedulable leaves out jobs that do not fit, unless they are required."
        ]
    elif answer.status == "unsolved":
        advice = ["A longer --time-limit may find one."]
    return [f"{answer.status.capitalize()}: {cause}", *advice]
