"""The chart of `peakless replay --plot`: a panel for each limit."""

from pathlib import Path
from typing import Any

from matplotlib import dates
from matplotlib.figure import Figure

from peakless.app.api.exports.csv import slot_borders
from peakless.app.cli.plan.plot import AMBER, GREEN, INK, RED, style_axes

# Each way to run the site, with its colour and the width of its line
_LINES = {
    "uncontrolled": (AMBER, 0.8),
    "rule": ("#4878a8", 0.8),
    "hindsight": (INK, 0.8),
    "replayed": (GREEN, 1.6),
}


def draw_replay(report: dict[str, Any], path: Path) -> None:
    """Writes the chart, in the format that the path's ending names."""
    runs = report["runs"]
    borders = slot_borders(report | {"total_kw": runs[0]["replayed"]["total_kw"]})
    edges, zone = dates.date2num(borders), borders[0].tzinfo
    figure = Figure(figsize=(11, 1 + 3 * len(runs)), dpi=150, layout="constrained")
    panels = figure.subplots(len(runs), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, run in zip(panels, runs, strict=True):
        for way, (colour, width) in _LINES.items():
            if figures := run[way]:
                label = f"{way.capitalize()}, {figures['peak_kw']:,.1f} kW"
                axes.stairs(
                    figures["total_kw"], edges, baseline=None, color=colour, linewidth=width, label=label
                )
        if run["capacity_kw"] is not None:
            axes.axhline(
                run["capacity_kw"], color=RED, linewidth=1, label=f"Limit, {run['capacity_kw']:,g} kW"
            )
        ours = run["replayed"]
        short = f"{ours['missing_kwh']:,.1f} kWh missing in {ours['jobs_short']:,} of {report['jobs']:,} jobs"
        title = f"Peak {ours['peak_kw']:,.1f} kW, with {short if ours['jobs_short'] else 'no job left short'}"
        axes.set_title(title, loc="left", fontweight="bold", color=RED if ours["jobs_short"] else INK)
        axes.set_ylabel("kW")
        style_axes(axes, zone)
    panels[-1].set(xlim=(edges[0], edges[-1]), xlabel=f"Time ({zone})")
    figure.savefig(path)
