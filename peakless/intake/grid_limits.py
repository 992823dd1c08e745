"""Compiles the limits beyond capacities, of which unbalance and linear limits are read here."""

import math
from typing import Any

import numpy as np

from peakless import schema
from peakless.intake.findings import Findings, suggestion
from peakless.intake.power_limits import PowerLimits
from peakless.model.network import LinearLimit
from peakless.schema import limits

DEFAULT_VOLTS = 230.0


def read_grid_limits(
    site: schema.Site,
    nodes: list[schema.Connection],
    number: dict[str | None, int],
    power_limits: PowerLimits,
    findings: Findings,
) -> dict[str, Any]:
    """Fields of `Network`. `number` gives a feeder's position in `nodes`."""
    volts = site.voltage_v or DEFAULT_VOLTS
    unbalance = {
        node: given.max_unbalance_a * volts
        for node, given in enumerate(nodes)
        if given.max_unbalance_a is not None
    }
    fuse = power_limits.fuse
    return {
        "export_capacity": power_limits.export_capacity,
        "fuse": fuse,
        "unbalance": unbalance,
        "linear_limits": _read_linear_limits(site.linear_limits or [], number, findings),
        "voltage": volts,
        "has_phases": bool(fuse or unbalance or site.voltage_v or any(given.phase_loads for given in nodes)),
    }


def _read_linear_limits(
    listed: list[schema.LinearLimit], number: dict[str | None, int], findings: Findings
) -> tuple[LinearLimit, ...]:
    path = "site.linear_limits"
    findings.limit(path, sum(len(limit.terms) for limit in listed), limits.MAX_LINEAR_TERMS, "terms in all")
    findings.limit(path, len(listed) * len(number), limits.MAX_LINEAR_FACTORS, "linear limits times feeders")
    findings.refuse_duplicates({path: [limit.id for limit in listed]})
    return tuple(
        _read_linear(limit, f"{path}[{index}]", number, findings) for index, limit in enumerate(listed)
    )


def _read_linear(
    given: schema.LinearLimit, path: str, number: dict[str | None, int], findings: Findings
) -> LinearLimit:
    for index, term in enumerate(given.terms):
        if term.feeder is not None and term.feeder not in number:
            message = f"site.feeders has no {term.feeder!r}. For the site, leave feeder out."
            hint = suggestion(term.feeder, filter(None, number))
            findings.error(f"{path}.terms[{index}].feeder", "unknown_feeder", message + hint)
    nodes = np.array([number.get(term.feeder, 0) for term in given.terms], np.int64)
    factors = np.array([term.factor for term in given.terms], np.float64)
    low = -math.inf if given.min is None else given.min
    high = math.inf if given.max is None else given.max
    if np.abs(factors).max() < 1 / limits.MAX_FACTOR:
        message = f"Some factor must be at least {1 / limits.MAX_FACTOR:g} in size, or nothing is limited."
        findings.error(f"{path}.terms", "out_of_range", message)
    if given.min is None and given.max is None:
        findings.error(f"{path}.max", "missing_field", "A linear limit needs a min, a max or both.")
    elif low > high:
        findings.error(f"{path}.min", "out_of_range", f"min must be at most max, {high:g}, not {low:g}.")
    return LinearLimit(given.id, nodes, factors, low, high)
