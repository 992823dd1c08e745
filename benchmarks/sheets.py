"""Plans a day from each public export, and times the reader on large files.

python -m benchmarks.sheets [--shared ../shared] [--only days|times] [--rows 100000] [--against PYTHON]

`--against` names the interpreter of another install, such as an earlier release, to read the same files.
"""

import argparse
import csv
import io
import json
import random
import shlex
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

import openpyxl

from peakless.app.sheets.options import Upload

_NORWAY = (
    "ev-norway/Dataset1_charging_reports.csv --timezone Europe/Oslo --default max_power_kw=7.4 "
    "--column energy_kwh=energy_session"
)
_ACN = "--timezone America/Los_Angeles --default max_power_kw=6.6 --column 'energy=delivered_energy (kWh)'"
_NETHERLANDS = (
    "ev-netherlands/laadpaaldata.csv --timezone Europe/Amsterdam --skip-bad-rows "
    "--column energy_wh=TotalEnergy --column max_power_w=MaxPower"
)
_PRICES = "--objective cost --prices prices-entsoe/DE-LU_2023_15min.csv --prices-from"
# The sessions are from 2018 to 2021 and the prices from 2023, so each change is matched with that year's.
DAYS = {
    "Norway": f"{_NORWAY} --start 2020-01-14T12:00 --end 2020-01-15T12:00",
    "Norway, Trondheim": "ev-norway/Dataset_1_EV_charging_reports.csv --timezone Europe/Oslo "
    "--default max_power_kw=7.4 --column energy=El_kWh --start 2020-01-14T12:00 --end 2020-01-15T12:00",
    "ACN, Caltech": f"ev-acn/caltech_2019-05-01_2019-08-31.csv {_ACN} --start 2019-06-12 --end 2019-06-13",
    "ACN, JPL": f"ev-acn/jpl_2019-05-01_2019-08-31.csv {_ACN} --start 2019-06-12 --end 2019-06-13",
    "Netherlands": f"{_NETHERLANDS} --start 2018-06-12T12:00 --end 2018-06-13T12:00",
    "Norway, clocks forward": f"{_NORWAY} --start 2021-03-27T12:00 --end 2021-03-28T12:00 "
    f"{_PRICES} 2023-03-25T12:00",
    "Norway, clocks back": f"{_NORWAY} --start 2020-10-24T12:00 --end 2020-10-25T12:00 "
    f"{_PRICES} 2023-10-28T12:00",
    "Netherlands, clocks forward": f"{_NETHERLANDS} --start 2018-03-24T12:00 --end 2018-03-25T12:00 "
    f"{_PRICES} 2023-03-25T12:00",
    "Netherlands, clocks back": f"{_NETHERLANDS} --start 2018-10-27T12:00 --end 2018-10-28T12:00 "
    f"{_PRICES} 2023-10-28T12:00",
}
# Some sessions drew more than the power assumed here, or no longer fit once their window is whole slots.
_EVERY_DAY = ("--skip-unschedulable", "--time-limit", "2", "--json")


def plan_day(flags: str, data: Path) -> str:
    command = [sys.executable, "-m", "peakless.app", "plan", *shlex.split(flags), *_EVERY_DAY]
    finished = subprocess.run(command, cwd=data, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise SystemExit(f"peakless plan {flags} ended with {finished.returncode}:\n{finished.stderr}")
    answer = json.loads(finished.stdout)
    summary, schedule = answer["summary"], answer["schedule"]
    priced = summary["baseline_cost"] is not None
    cells = (
        len(answer["profile"]["total_kw"]),
        len(schedule["jobs"]),
        len(schedule["rejected"]),
        f"{summary['baseline_peak_kw']:.1f} → {summary['peak_kw']:.1f}",
        f"{summary['baseline_cost']:.2f} → {summary['value']:.2f}" if priced else "",
        "" if summary["gap"] is None else f"{summary['gap']:.2%}",
    )
    return " | ".join(map(str, cells))


def sheet_of(count: int, suffix: str) -> Upload:
    """Charging sessions as a German spreadsheet saves them."""
    rng = random.Random(count)
    rows: list[list] = [["Id", "Energy (kWh)", "Max power (W)", "Arrival", "Departure"]]
    for number in range(count):
        arrival = datetime(2026, 1, 13) + timedelta(minutes=rng.randrange(1440))
        departure = arrival + timedelta(minutes=rng.randrange(360, 900))
        rows.append([f"car-{number}", rng.randrange(100, 4000) / 100, 11_000, arrival, departure])
    if suffix == "xlsx":
        book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
        tab = book.create_sheet()
        for row in rows:
            tab.append(row)
        book.save(content)
        return Upload("jobs.xlsx", content.getvalue())
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows([_in_german(cell) for cell in row] for row in rows)
    return Upload("jobs.csv", text.getvalue().encode())


def _in_german(cell: object) -> str:
    return f"{cell:%d.%m.%Y %H:%M}" if isinstance(cell, datetime) else str(cell).replace(".", ",")


def year_of_minutes() -> Upload:
    """A meter's export with eleven columns, as wide as any that utilities give."""
    rng, content = random.Random(0), io.BytesIO()
    content.write(
        b"Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Meter;Type;Register;Volume;Eenheid;Status\n"
    )
    days = [f"{datetime(2026, 1, 1) + timedelta(days=day):%d-%m-%Y}" for day in range(366)]
    times = (f"{day};{minute // 60:02}:{minute % 60:02}:00" for day in days for minute in range(1440))
    for start, end in islice(pairwise(times), 365 * 1440):
        row = f"{start};{end};{'0' * 18};1SAG00;Digitaal;Afname;0,{rng.randrange(999):03};kWh;Gevalideerd"
        content.write(row.encode() + b"\n")
    return Upload("meter.csv", content.getvalue())


# Runs in a process of its own, so that the peak of memory is that of one reading.
_READ = """
import pathlib, resource, sys, time
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.reader import read_sheets

sheet = Upload(sys.argv[1], pathlib.Path(sys.argv[1]).read_bytes())
began = time.process_time()
if sheet.name == "meter.csv":
    job = Upload("job.csv", b"power_kw,duration_minutes\\n1,15")
    read_sheets(job, SheetOptions(timezone="UTC", start="2026-01-01", end="2027-01-01"), sheet)
else:
    read_sheets(sheet, SheetOptions(timezone="Europe/Berlin"))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.process_time() - began, peak / 1e6)
"""


def measure(python: str, sheet: Upload) -> tuple[float, float]:
    """The seconds of CPU that reading takes, and the process's peak in MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, sheet.name).write_bytes(sheet.content)
        command = [python, "-c", _READ, sheet.name]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--rows", type=int, default=100_000, help="of the sheets of jobs")
    parser.add_argument("--only", choices=("days", "times"))
    parser.add_argument("--against", type=Path, metavar="PYTHON")
    arguments = parser.parse_args()
    if arguments.only in (None, "days"):
        print_days(arguments.shared / "data")
    if arguments.only in (None, "times"):
        print_times(arguments.rows, arguments.against)


def print_days(data: Path) -> None:
    print("| export | slots | jobs served | rejected | peak, kW | cost, EUR | gap |\n|" + " --- |" * 7)
    for name, flags in DAYS.items():
        print(f"| {name} | {plan_day(flags, data)} |", flush=True)


def print_times(rows: int, against: Path | None) -> None:
    print("\n| sheet | file, MB | CPU, s | peak, MB | the other's CPU, s | ratio |\n|" + " --- |" * 6)
    sheets = {f"{rows:,} jobs, {suffix}": sheet_of(rows, suffix) for suffix in ("csv", "xlsx")}
    for name, sheet in (sheets | {"a year of minutes": year_of_minutes()}).items():
        seconds, megabytes = measure(sys.executable, sheet)
        compared = " | "
        if against:
            other, _ = measure(str(against.absolute()), sheet)
            compared = f"{other:.1f} | {seconds / other:.2f}"
        size = len(sheet.content) / 1e6
        print(f"| {name} | {size:.0f} | {seconds:.1f} | {megabytes:.0f} | {compared} |", flush=True)


if __name__ == "__main__":
    main()
