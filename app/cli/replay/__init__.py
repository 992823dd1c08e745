"""The flags of `peakless replay`. Nothing heavy is imported until it runs, so that `--help` is instant."""

import argparse
from pathlib import Path
from typing import Any

from peakless.app.cli.plan.flags import add_sheet_flags

_DESCRIPTION = """\
Runs past days as the service would have run the site: it plans in every slot, knows only the past, and
follows the meter. The result stands beside uncontrolled charging, the plain rule and hindsight."""
_EPILOG = """\
examples:
  peakless replay sessions.csv --timezone Europe/Oslo --capacity-kw 20 30 40 --plot replay.png
  peakless replay sessions.csv --timezone Europe/Oslo --least-capacity
  peakless replay sessions.csv --timezone Europe/Oslo --battery-kwh 100 --battery-kw 50

exit codes:
  0 replayed   2 bad input   1 any other failure
"""


def add_parser(subparsers: Any) -> None:
    """Adds the `replay` command."""
    parser = subparsers.add_parser(
        "replay",
        help="show what a controller would have made of past jobs",
        description=_DESCRIPTION,
        usage="%(prog)s FILE [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        conflict_handler="resolve",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument_group("the replay").add_argument
    add_sheet_flags(parser)
    add("--capacity-kw", type=float, nargs="+", metavar="KW", help="the site's limit; one replay for each")
    add("--least-capacity", action="store_true", help="find the least limit that leaves nobody shorter")
    add("--time-limit", type=float, metavar="SECONDS", help="for one plan (default: 0.3)")
    add("--hindsight-seconds", type=_positive, default=20, metavar="S", help="for hindsight (default: 20)")
    add("--look-ahead-hours", type=_positive, default=24, metavar="H", help="of one plan (default: 24)")
    add("--no-forecast", action="store_true", help="keep no reserve for the jobs still to come")
    add("--known-series", action="store_true", help="take load, sun and prices as perfect forecasts")
    add("--json", action="store_true", help="print all figures, and the load in each slot, as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the loads to a .png, .svg or .pdf file")


def _positive(text: str) -> float:
    try:
        if 0 < (number := float(text)) <= 720:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0 and at most 720, not {text!r}")


def _run(arguments: argparse.Namespace) -> int:
    from peakless.app.cli.replay.command import run

    return run(arguments)
