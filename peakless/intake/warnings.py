"""Warns of what a legal request probably did not mean. A warning never changes the plan."""

import numpy as np

from peakless.intake.findings import Findings
from peakless.model.arrays import ENERGY, SITE, UNLIMITED, Flags
from peakless.model.jobs import Jobs
from peakless.model.problem import Problem
from peakless.schema import PlanRequest

MEGAWATT = 1_000_000  # where watts typed as kilowatts begin to matter, and single loads become rare
HIGH_PRICE = 10  # a kWh costs less than this in most currencies, and a MWh more


def warn_of_likely_mistakes(request: PlanRequest, problem: Problem, findings: Findings) -> None:
    _warn_of_units(problem, findings)
    _warn_of_prices(problem, findings)
    _warn_of_ignored_fields(request, problem, findings)


def _warn_of_ignored_fields(request: PlanRequest, problem: Problem, findings: Findings) -> None:
    if request.site and request.site.peak_so_far_kw is not None and problem.objective != "peak":
        message = "site.peak_so_far_kw counts only under the objective peak. Under cost, send billed_peak_kw."
        findings.warn("peak_so_far_ignored", message)
    if request.past_jobs is not None and problem.past is None:
        message = f"A reserve counts in the peak and in demand charges, so {problem.objective} has none."
        findings.warn("past_jobs_ignored", message)
    if not problem.best_effort:
        message = "has a priority, which only counts under best_effort."
        _warn(problem.jobs, problem.jobs.priority != 1, "priority_ignored", message, findings)
    if problem.objective != "throughput" and not problem.skip_unschedulable:
        message = "has a value, which only counts under the throughput objective or skip_unschedulable."
        _warn(problem.jobs, problem.jobs.value != 1, "value_ignored", message, findings)


def _warn_of_units(problem: Problem, findings: Findings) -> None:
    jobs, network = problem.jobs, problem.network
    capacity, base = int(network.capacity[SITE].max()), int(network.base[SITE].max())
    # A capacity that has room for such a job shows that it is meant.
    plausible = MEGAWATT - 1 if capacity == UNLIMITED else max(capacity, MEGAWATT - 1)
    message = "draws a megawatt or more. If its power was typed in watts, divide it by 1,000."
    _warn(jobs, jobs.mode_power.first > plausible, "power_in_watts", message, findings)

    if np.count_nonzero(jobs.energy):
        megawatt_hour = MEGAWATT * 60 // problem.horizon.slot_minutes
        too_long = jobs.mode_slots.first > jobs.window_end - jobs.window_start
        odd = (jobs.shape == ENERGY) & (jobs.energy >= megawatt_hour) & too_long
        message = "needs a MWh or more, which its window cannot hold. If that is in Wh, divide it by 1,000."
        _warn(jobs, odd, "energy_in_watt_hours", message, findings)

    if capacity > 0 and base > 10 * capacity:
        message = f"The base load reaches {base / 1000:,g} kW under a capacity of {capacity / 1000:,g} kW."
        findings.warn("base_load_in_watts", f"{message} If it is in watts, divide it by 1,000.")


def _warn_of_prices(problem: Problem, findings: Findings) -> None:
    meters = problem.meters
    if not meters.has_tariff.any():
        return
    buy, sell = meters.import_price[meters.has_tariff], meters.export_price[meters.has_tariff]
    if problem.objective != "cost":
        message = f"The objective is {problem.objective}, so the tariff does not steer the plan."
        findings.warn("tariff_ignored", f'{message} For the cheapest plan, set objective to "cost".')
    typical = float(np.abs(buy).mean(axis=1).max()) * 60_000 / problem.horizon.slot_minutes
    if typical > HIGH_PRICE:
        message = f"A kWh costs {typical:,.4g} on average. If the prices are per MWh, divide them by 1,000."
        findings.warn("price_per_mwh", message)
    if (sell > np.maximum(buy, 0)).all(axis=1).any():
        findings.warn("export_above_import", "Export always earns more than import costs. Are they swapped?")


def _warn(jobs: Jobs, odd: Flags, code: str, message: str, findings: Findings) -> None:
    if times := np.count_nonzero(odd):
        findings.warn(code, f"Job {jobs.ids[odd.argmax()]!r} {message}", int(times))
