"""The flags of `peakless plan`. Nothing heavy is imported until it runs, so that `--help` is instant."""

import argparse
import atexit
import gc
from pathlib import Path
from typing import Any

from peakless.app.cli.plan.flags import add_sheet_flags

OBJECTS_BETWEEN_COLLECTIONS = 1_000_000

_EPILOG = """\
examples:
  peakless plan jobs.csv --timezone Europe/Oslo --capacity-kw 60 --out schedule.csv --plot plan.png
  peakless plan sessions.xlsx --column 'energy_wh=Charged' --default max_power_kw=11

exit codes:
  0 planned   2 bad input   3 infeasible   4 no schedule in time   1 any other failure
"""


def add_parser(subparsers: Any) -> None:
    """Adds the `plan` command."""
    parser = subparsers.add_parser(
        "plan",
        help="plan a sheet of jobs or a JSON request",
        description="Plans a sheet of jobs or a JSON request. Ctrl-C ends the search and keeps its best.",
        usage="%(prog)s FILE [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=_run)
    parser.add_argument("--network", metavar="FILE", help="the site's network, in power-grid-model's JSON")
    parser.add_argument("--url", help="plan on this service; its key is read from PEAKLESS_API_KEY")
    _add_output(parser.add_argument_group("output").add_argument)
    add_sheet_flags(parser)


def _add_output(add: Any) -> None:
    add("--json", action="store_true", help="print summary, schedule and profile as JSON")
    add("--out", type=Path, metavar="FILE", help="write the schedule to a .csv or .json file")
    add("--excel", action="store_true", help="write the CSV for Excel; --decimal comma gives semicolons")
    add("--plot", type=Path, metavar="FILE", help="draw the demand to a .png, .svg or .pdf file")


def _run(arguments: argparse.Namespace) -> int:
    # Most of a small plan's time goes to imports. What they make lives until the end, so the collector would
    # search it in vain, again and again and once more at the exit.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from peakless.app.cli.plan.command import plan

    return plan(arguments)
