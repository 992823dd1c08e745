"""The flags that turn files into a request. Each is a field of `SheetOptions`, or one of its files."""

import argparse
from pathlib import Path
from typing import Any


def add_sheet_flags(parser: argparse.ArgumentParser) -> None:
    """Adds FILE and every flag that `inputs.read_inputs` reads."""
    parser.add_argument("file", metavar="FILE", help="CSV, xlsx or JSON; - reads standard input")
    for title, add_group in (
        ("what to plan", _add_request),
        ("the site", _add_site),
        ("a battery", _add_battery),
        ("the bill", _add_bill),
        ("how to read the sheets", _add_reading),
    ):
        add_group(parser.add_argument_group(title).add_argument)


def _add_request(add: Any) -> None:
    add("--start", metavar="TIME", help="start of the horizon, or 'now' (default: the first window's)")
    add("--end", metavar="TIME", help="end of the horizon (default: the last deadline)")
    add("--timezone", metavar="ZONE", help="zone of the times without an offset, like Europe/Oslo")
    add("--slot-minutes", type=int, metavar="N", help="length of a slot (default: 15)")
    add("--objective", choices=("peak", "cost", "throughput", "makespan"), help="default: peak")
    add("--best-effort", action="store_true", default=None, help="always plan, and share out what is short")
    add("--skip-unschedulable", action="store_true", default=None, help="serve what fits, if not all does")
    add("--offers", action="append", metavar="START/END", help="price how far the load can move meanwhile")
    add("--prefer", choices=("flat", "early"), help="which of equally good schedules")
    add("--past-jobs", metavar="FILE", help="sheet of earlier jobs, to keep room for those to come")
    add("--time-limit", type=float, metavar="SECONDS", help="how long to solve (default: 5)")
    add("--algorithm", metavar="NAME", help="default: auto")
    add("--name", help="a label for the plan")


def _add_site(add: Any) -> None:
    add("--capacity-kw", type=float, metavar="KW", help="the site's limit")
    add("--export-capacity-kw", type=float, metavar="KW", help="the most that it may feed out")
    add("--max-concurrent", type=int, metavar="N", help="how many jobs may run at once")
    add("--max-current-a", type=float, metavar="A", help="the main fuse, on each phase")
    add("--max-unbalance-a", type=float, metavar="A", help="the most by which two phases may differ")
    add("--voltage-v", type=float, metavar="V", help="from a phase to neutral (default: 230)")
    add("--peak-so-far-kw", type=float, metavar="KW", help="a peak below which nothing is gained")
    add("--base-load", metavar="FILE", help="sheet of the load that cannot move")
    add("--base-load-from", metavar="TIME", help="take its values from this time on instead")
    add("--solar", metavar="FILE", help="sheet of generation, which may be curtailed")
    add("--solar-from", metavar="TIME", help="take its values from this time on instead")


def _add_battery(add: Any) -> None:
    add("--battery-kwh", type=float, metavar="KWH", help="its size")
    add("--battery-kw", type=float, metavar="KW", help="the most that it charges or discharges at")
    add("--battery-initial-kwh", type=float, metavar="KWH", help="its level at the start (default: empty)")
    add("--battery-min-kwh", type=float, metavar="KWH", help="the level that it never goes below")
    add("--battery-efficiency", type=float, metavar="SHARE", help="of a round trip (default: 0.9)")
    add("--battery-wear-per-kwh", type=float, metavar="PRICE", help="what each kWh fed out costs")


def _add_bill(add: Any) -> None:
    add("--prices", metavar="FILE", help="sheet or JSON list of prices")
    add("--prices-from", metavar="TIME", help="take its values from this time on instead")
    add("--fee-per-kwh", type=float, metavar="PRICE", help="added to each price of import")
    add("--vat-percent", type=float, metavar="PERCENT", help="added to each price of import, with the fee")
    add("--currency", metavar="NAME", help="a label for costs (default: the one that the prices name)")
    add("--demand-charge-per-kw", type=float, metavar="PRICE", help="the price of the peak")
    add("--billed-peak-kw", type=float, metavar="KW", help="the peak that is paid for already")
    add("--demand-interval-minutes", type=int, metavar="N", help="it is a mean over 15, 30 or 60 minutes")
    add("--interval-kwh-so-far", type=float, metavar="KWH", help="what the running interval holds already")
    add("--top-days", type=int, metavar="N", help="it is the mean of so many highest daily peaks")
    add("--past-day-peaks-kw", type=float, nargs="+", metavar="KW", help="those of the period's earlier days")


def _add_reading(add: Any) -> None:
    add("--layout", metavar="FILE", help="read the sheets as this saved file says")
    add("--save-layout", type=Path, metavar="FILE", help="write how the sheets were read to a .json file")
    add("--column", action="append", metavar="FIELD=HEADER", help="read a column as this field, or 'ignore'")
    add("--default", action="append", metavar="FIELD=VALUE", help="for jobs that lack it: max_power_kw=11")
    add("--where", action="append", metavar="HEADER=VALUE", help="keep only these rows: PriceArea=DK1")
    add("--charging-efficiency", type=float, metavar="SHARE", help="of jobs with a battery (default: 0.9)")
    add("--skip-bad-rows", action="store_true", help="leave out, and list, jobs that cannot be read")
    add(
        "--extend",
        choices=("last", "previous_day", "forecast"),
        help="how to fill a series that ends too early",
    )
    add("--fill-gaps", action="store_true", help="hold a series' last value through its gaps")
    add("--swap-sheets", action="store_true", help="read the base load as prices, and the other way round")
    add("--date-order", choices=("dmy", "mdy"), help="how to read 03/04/2026")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, for numbers like 1,250")
    add("--encoding", metavar="NAME", help="of files that are not Unicode, like cp1251")
    add("--worksheet", metavar="NAME", help="the workbook's tab that holds the jobs")
