"""Refuses the features that do not go together. docs/requests.md lists the same."""

import numpy as np

from peakless.intake.findings import Findings
from peakless.model.arrays import NONE
from peakless.model.features import LAYOUT, Feature, Features
from peakless.model.phases import WIRINGS
from peakless.model.problem import Problem

# Where each feature stands in a request
_LOWERING_OR_STORING = {
    Feature.STORAGE: "storage",
    Feature.HEATING: "heating",
    Feature.GENERATION: "site",
    Feature.EXPORT_LIMITS: "site",
}
_NOT_WITH_LAYOUT = {
    Feature.NETWORK: "site.network",
    Feature.POWER_STEPS: "jobs",
    Feature.ENERGY_MIN_RUN: "jobs",
    Feature.MAX_STARTS: "jobs",
    Feature.RUN_UNDER_WAY: "jobs",
    Feature.MIN_PAUSE: "jobs",
    Feature.JOB_TAPER: "jobs",
    Feature.JOB_TARGETS: "jobs",
    Feature.OPTIONAL_ENERGY: "jobs",
}
_LINE_TO_LINE = np.array([between for _, between in WIRINGS])


def check_combinations(problem: Problem, findings: Findings) -> None:
    if problem.best_effort:
        _check_best_effort(problem, findings)
    if problem.objective in ("throughput", "makespan"):
        advice = f"under the objective {problem.objective}. Plan for peak or cost."
        _refuse(problem.features, _LOWERING_OR_STORING, advice, findings)
    if problem.needs_layout:
        advice = f"together with {min(problem.features & LAYOUT)}. Leave one of the two out."
        _refuse(problem.features, _NOT_WITH_LAYOUT, advice, findings)
    if problem.network.unbalance:
        _check_unbalance(problem, findings)
    findings.raise_errors()


def _refuse(features: Features, paths: dict[Feature, str], advice: str, findings: Findings) -> None:
    for feature, path in paths.items():
        if feature in features:
            findings.error(path, "unsupported", f"A request cannot have {feature} {advice}")


def _check_best_effort(problem: Problem, findings: Findings) -> None:
    if problem.objective in ("throughput", "makespan"):
        message = f"best_effort goes with the objectives peak and cost, not with {problem.objective}."
        findings.error("best_effort", "unsupported", message)
    if problem.skip_unschedulable:
        message = "best_effort and skip_unschedulable each say what to do if not all fits. Keep one."
        findings.error("best_effort", "unsupported", message)
    for job in np.flatnonzero(problem.jobs.required)[:1].tolist():
        message = "Under best_effort no job can be required. Give it a high priority instead."
        findings.error(f"jobs[{job}].required", "unsupported", message, problem.jobs.ids[job])


def _check_unbalance(problem: Problem, findings: Findings) -> None:
    network, jobs, tanks = problem.network, problem.jobs, problem.tanks
    limited = network.highest_above(np.isin(np.arange(len(network)), list(network.unbalance))) != NONE
    under = jobs.nodes.each(np.maximum, limited[jobs.nodes.items].astype(np.int64)) > 0
    of_tanks = _LINE_TO_LINE[tanks.wiring] & limited[tanks.node]
    stores = np.count_nonzero(tanks.is_store)
    message = "max_unbalance_a is not defined for line_to_line loads, and this one hangs under such a limit."
    for listing, ids, clashing in (
        ("jobs", jobs.ids, _LINE_TO_LINE[jobs.wiring] & under),
        ("storage", tanks.ids, of_tanks[:stores]),
        ("heating", tanks.ids[stores:], of_tanks[stores:]),
    ):
        for row in np.flatnonzero(clashing)[:1].tolist():
            findings.error(f"{listing}[{row}].line_to_line", "unsupported", message, ids[row])
