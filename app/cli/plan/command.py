"""`peakless plan`, from its flags to its exit code."""

import argparse
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from peakless.app.api.exports.csv import DecimalMark, schedule_csv
from peakless.app.cli.plan.answer import Answer
from peakless.app.cli.plan.inputs import input_names, read_inputs, report, tell
from peakless.app.cli.plan.local import plan_here
from peakless.app.cli.plan.summary import summary_lines
from peakless.app.cli.plan.terminal import Progress, printable
from peakless.app.sheets.faults import refuse
from peakless.app.sheets.reader import Reading
from peakless.schema import InvalidRequest

_FAILURE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_EXIT_CODES = {"succeeded": 0, "infeasible": 3, "unsolved": 4, "cancelled": 4, "failed": _FAILURE}
_SUFFIXES = {"save_layout": (".json",), "out": (".csv", ".json"), "plot": (".png", ".svg", ".pdf")}


def plan(arguments: argparse.Namespace) -> int:
    """Reads the files, plans, writes what was asked for, and returns the exit code."""
    return exit_code_of(_plan, arguments)


def _plan(arguments: argparse.Namespace) -> int:
    check_outputs(arguments)
    reading = read_inputs(arguments)
    _warn(_notes_of(reading))
    with Progress(reading.request.get("objective", "peak")) as progress:
        if arguments.url:
            from peakless.app.cli.plan.remote import plan_on_service  # its HTTP client is slow to import

            answer = plan_on_service(reading.request, arguments.url, progress)
        else:
            answer = plan_here(reading.request, progress)
    _warn([warning for warning in answer.warnings if warning not in _notes_of(reading)])
    _deliver(answer, reading, arguments)
    return _EXIT_CODES[answer.status]


def exit_code_of(command: Callable[[argparse.Namespace], int], arguments: argparse.Namespace) -> int:
    """Runs a command that reads sheets, and turns each way in which it can fail into words and a code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a job's name may be outside the locale
    try:
        return command(arguments)
    except InvalidRequest as invalid:
        report(invalid, arguments)
        return _BAD_INPUT
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILURE
    except OSError as failure:
        tell(f"error: {failure}")
        return _FAILURE
    except KeyboardInterrupt:
        return _INTERRUPTED


def _notes_of(reading: Reading) -> list[dict[str, str]]:
    return [warning.model_dump() for warning in reading.warnings]


def _warn(warnings: list[dict[str, str]]) -> None:
    for warning in warnings:
        tell(f"note: {warning['message']}")


def check_outputs(arguments: argparse.Namespace) -> None:
    """Before the solve, so that no answer is lost to a slip in a file's name."""
    inputs = [Path(name) for name in input_names(arguments).values()]
    for flag, suffixes in _SUFFIXES.items():
        path: Path | None = getattr(arguments, flag, None)
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            refuse(flag, "bad_option", f"The name must end in {' or '.join(suffixes)}.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            refuse(flag, "bad_option", f"{path} cannot be written. Name a file in a folder that exists.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            refuse(flag, "bad_option", f"{path} is an input, and would be overwritten. Choose another name.")


def _deliver(answer: Answer, reading: Reading, arguments: argparse.Namespace) -> None:
    try:
        _write_files(answer, reading.request, arguments)
    finally:  # a full disk must not cost the answer too
        if arguments.json:
            sys.stdout.buffer.write(_json(vars(answer)))
        else:
            print(*map(printable, summary_lines(answer, reading.request)), sep="\n")
        sys.stdout.flush()


def _write_files(answer: Answer, request: dict[str, Any], arguments: argparse.Namespace) -> None:
    out, plot = arguments.out, arguments.plot
    if not (answer.schedule and answer.profile and answer.summary):
        for path in filter(None, (out, plot)):
            tell(f"note: {path} was not written, since there is no schedule.")
        return
    if out and out.suffix.lower() == ".json":
        out.write_bytes(_json(answer.schedule))
    elif out:
        decimal: DecimalMark = arguments.decimal if arguments.excel and arguments.decimal else "point"
        out.write_bytes(schedule_csv(answer.schedule, answer.profile, arguments.excel, decimal))
    if plot:
        from peakless.app.cli.plan.plot import draw_plan

        draw_plan(answer, request, plot)


def _json(document: dict[str, Any]) -> bytes:
    return msgspec.json.encode(document) + b"\n"
