"""The chart of `peakless plan --plot`: the load, and under it a panel for whatever else the plan has."""

from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates, rc_context
from matplotlib.figure import Figure

from peakless.app.api.exports.csv import slot_borders
from peakless.app.cli.plan.answer import Answer, Document
from peakless.app.cli.plan.summary import troubles
from peakless.app.cli.plan.terminal import amount
from peakless.schema import ElectricalNetwork

GREEN, GREY, AMBER, RED, INK = "#0f8b74", "#c3ccd3", "#d9820b", "#c8372d", "#1c2a33"
# The parts of the load that are stacked, upwards or downwards by their sign: series, label, colour, sign.
_LAYERS = (
    ("base_kw", "Base load", GREY, 1),
    ("jobs_kw", "Jobs", "#57ae9e", 1),
    ("heating_kw", "Heating", "#e39a8a", 1),
    ("storage_kw", "Storage", "#7f9fd9", 1),
    ("generation_kw", "Generation", "#f0cf65", -1),
    ("curtailed_kw", "Curtailed", "#f9efcb", -1),
)
_LIMITS = ("Fuse", "Ceiling", "Floor", "Limit")
_NEAR_PU = 0.05
_MOST_LINES = 6  # of stores, or of heaters

# Its unit, its lines, and whether values are of slots' ends.
_Panel = tuple[str, dict[str, list[float]], bool]


def draw_plan(answer: Answer, request: Document, path: Path) -> None:
    """Writes the chart, in the format that the path's ending names."""
    profile, summary, schedule = answer.profile, answer.summary, answer.schedule
    assert profile and summary and schedule
    borders = slot_borders(profile)
    edges, zone = dates.date2num(borders), borders[0].tzinfo
    panels = _panels(profile, schedule, request)
    with rc_context({"text.parse_math": False}):  # an id may hold dollar signs
        figure = Figure(figsize=(10, 4.6 + 1.5 * len(panels)), dpi=150, layout="constrained")
        ratios = [3] + [1] * len(panels)
        load, *below = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
        _draw_layers(load, profile, edges)
        _draw_lines(load, profile, summary, request, edges)
        _add_title(load, summary, troubles(summary, schedule, answer.warnings))
        for axes, panel in zip(below, panels, strict=True):
            _draw_panel(axes, panel, edges)
        for axes in (load, *below):
            style_axes(axes, zone)
        figure.axes[-1].set(xlim=(edges[0], edges[-1]), xlabel=f"Time ({zone})")
        figure.savefig(path)


def _draw_layers(axes: Any, profile: Document, edges: Any) -> None:
    above, below = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
    for name, label, colour, sign in _LAYERS:
        if any(profile.get(name) or ()):
            values = sign * np.array(profile[name])
            floor = np.where(values >= 0, above, below)
            axes.stairs(floor + values, edges, baseline=floor, fill=True, color=colour, label=label)
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)


def _draw_lines(axes: Any, profile: Document, summary: Document, request: Document, edges: Any) -> None:
    total, capacity = np.array(profile["total_kw"]), np.array(profile["capacity_kw"], dtype=float)
    if any(profile.get("reserved_kw") or ()):
        top = total + profile["reserved_kw"]
        axes.stairs(top, edges, baseline=total, hatch="////", edgecolor=GREEN, linewidth=0, label="Reserve")
    if (total > capacity).any():
        axes.stairs(total, edges, baseline=np.fmin(total, capacity), fill=True, color=RED, label="Overload")
    axes.stairs(total, edges, baseline=None, color=GREEN, linewidth=1.5, label="Planned", zorder=3)
    axes.stairs(profile["baseline_kw"], edges, baseline=None, color=AMBER, linewidth=1.5, label="Unplanned")
    if not np.isnan(capacity).all():
        axes.stairs(capacity, edges, baseline=None, color=RED, linewidth=1.5, label="Limit")
    if request.get("objective", "peak") == "peak" and summary["bound"] is not None:
        label = "Lowest possible peak" + (",\nas counted" if summary["value"] > summary["peak_kw"] else "")
        axes.axhline(summary["bound"], color=INK, linewidth=1, linestyle=":", label=label)
    axes.set_ylabel("kW")


def _add_title(axes: Any, summary: Document, found: list[str]) -> None:
    peak, before = amount(summary["peak_kw"], "peak"), amount(summary["baseline_peak_kw"], "peak")
    title = f"Peak {peak}, against {before} unplanned" + (f"\nBut {', and '.join(found)}" if found else "")
    axes.set_title(title, loc="left", fontweight="bold", color=RED if found else INK)


def _panels(profile: Document, schedule: Document, request: Document) -> list[_Panel]:
    def of_devices(kind: str, series: str) -> dict[str, list[float]]:
        return {device["id"][:24]: device[series] for device in (schedule.get(kind) or ())[:_MOST_LINES]}

    prices = {"Import": profile.get("price_per_kwh"), "Export": profile.get("export_price_per_kwh")}
    currents = {
        f"L{number}": amperes for number, amperes in enumerate(profile.get("phases_a") or (), start=1)
    }
    if currents and (fuse := (request.get("site") or {}).get("max_current_a")) is not None:
        currents["Fuse"] = [fuse] * len(profile["total_kw"])
    currency = (request.get("tariff") or {}).get("currency") or "Price"
    panels = [
        (f"{currency} a kWh", {name: line for name, line in prices.items() if line and any(line)}, False),
        ("Level, kWh", of_devices("storage", "level_kwh"), True),
        ("°C", of_devices("heating", "temperature_c"), True),
        ("A", currents, False),
        *_network_panels(profile, request),
    ]
    return [panel for panel in panels if panel[1]]


def _network_panels(profile: Document, request: Document) -> list[_Panel]:
    """The voltage has only the limits near it, since a far one would flatten the curves."""
    lowest, highest = profile.get("lowest_voltage_pu"), profile.get("highest_voltage_pu")
    if not lowest or not highest:
        return []
    network = ElectricalNetwork.model_validate(request["site"]["network"])
    voltages = {"Highest": highest, "Lowest": lowest}
    if max(highest) > network.max_voltage_pu - _NEAR_PU:
        voltages["Ceiling"] = [network.max_voltage_pu] * len(lowest)
    if min(lowest) < network.min_voltage_pu + _NEAR_PU:
        voltages["Floor"] = [network.min_voltage_pu] * len(lowest)
    loadings = {}
    if shares := profile.get("highest_loading"):
        loadings = {
            "Highest": [100 * share for share in shares],
            "Limit": [100 * network.max_loading] * len(shares),
        }
    return [("Voltage, pu", voltages, False), ("Loading, %", loadings, False)]


def _draw_panel(axes: Any, panel: _Panel, edges: Any) -> None:
    unit, lines, at_ends = panel
    for label, values in lines.items():
        if label in _LIMITS and not at_ends:
            axes.stairs(values, edges, baseline=None, color=RED, linewidth=1, linestyle="--", label=label)
        elif at_ends:
            axes.plot(edges[1:], values, linewidth=1.5, label=label)
        else:
            axes.stairs(values, edges, baseline=None, linewidth=1.5, label=label)
    axes.set_ylabel(unit)


def style_axes(axes: Any, zone: tzinfo | None) -> None:
    """Gives a panel its time axis, grid and legend."""
    ticks = dates.AutoDateLocator(tz=zone)
    axes.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks, tz=zone))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6eaed")
    axes.set_axisbelow(True)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
