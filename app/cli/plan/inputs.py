"""From the flags of `add_sheet_flags` to a request, and what to tell the user if that fails."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from peakless.app.cli.plan.terminal import printable
from peakless.app.sheets.faults import flag_of, refuse
from peakless.app.sheets.options import FILES, SheetOptions, Upload, options_from
from peakless.app.sheets.reader import Reading, read_sheets
from peakless.schema import InvalidRequest


def input_names(arguments: argparse.Namespace) -> dict[str, str]:
    """The files that were named, by their role."""
    names = {role: getattr(arguments, "file" if role == "jobs" else role) for role in FILES}
    names["network"] = getattr(arguments, "network", None)
    return {role: name for role, name in names.items() if name is not None}


def read_inputs(arguments: argparse.Namespace, **overrides: Any) -> Reading:
    """Reads the files with the options that the flags give, or that `overrides` replaces them by.

    It tells the user what was read, in a line for each sheet.
    """
    given = {name: getattr(arguments, name) for name in SheetOptions.model_fields} | overrides
    if arguments.layout:
        given["layout"] = _upload(arguments.layout).content.decode("utf-8-sig", errors="replace")
    options = options_from({name: value for name, value in given.items() if value is not None})
    names = input_names(arguments)
    uploads = {name: _upload(name) for name in dict.fromkeys(names.values())}
    reading = read_sheets(options=options, **{role: uploads[name] for role, name in names.items()})
    for file in reading.files:
        tell(f"read: {file.name} as {file.role}: {file.text}.")
    if arguments.save_layout:
        layouts = {
            file.role: file.layout.model_dump(exclude_defaults=True) for file in reading.files if file.layout
        }
        arguments.save_layout.write_text(json.dumps(layouts, indent=2) + "\n")
    return reading


def _upload(name: str) -> Upload:
    shown = "standard input" if name == "-" else os.fsencode(Path(name).name or name).decode(errors="replace")
    try:
        return Upload(shown, sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes())
    except OSError as failure:
        refuse(os.fsencode(name).decode(errors="replace"), "unreadable", f"{failure.strerror}.")


def tell(line: str) -> None:
    """A line on standard error."""
    print(printable(line), file=sys.stderr)


def report(invalid: InvalidRequest, arguments: argparse.Namespace) -> None:
    """Prints each error, under its flag if it is about one."""
    for error in invalid.errors:
        if error.path in vars(arguments):
            error = error.model_copy(update={"path": flag_of(error.path)})
        tell(f"error: {error}")
