"""What `peakless plan` and `peakless replay` show on a terminal: amounts, proofs and a line of progress."""

import re
import shutil
import signal
import sys
import threading
import time
from typing import Any

from peakless.output.amounts import number

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ERASE_LINE = "\r\x1b[K"
VALUE_NAMES = {"peak": "Peak", "cost": "Cost", "throughput": "Value", "makespan": "Done in"}


def printable(line: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return _CONTROL.sub(lambda control: repr(control[0])[1:-1], line)


def amount(value: float, objective: str) -> str:
    """A value of this objective, with its unit."""
    if objective == "cost":
        return f"{value:,.2f}"
    return number(value) + {"peak": " kW", "makespan": " min"}.get(objective, "")


class Progress:
    """While open, it keeps one line up to date on a terminal, and turns the first Ctrl-C into a flag."""

    def __init__(self, objective: str) -> None:
        self.interrupted = False
        self._objective = objective
        self._news = "preparing (the very first run also compiles the solver)"
        self._closed = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def __enter__(self) -> "Progress":
        self._former_handler = signal.signal(signal.SIGINT, self._interrupt)
        self._painter.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._painter.join()
        signal.signal(signal.SIGINT, self._former_handler)

    def show(self, summary: dict[str, Any]) -> None:
        name, value = VALUE_NAMES[self._objective].lower(), amount(summary["value"], self._objective)
        self._news = f"{name} {value}, {proof(summary, self._objective)}"

    def tell(self, news: str) -> None:
        self._news = news

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second one ends the process, even inside a kernel

    def _paint(self) -> None:
        if not sys.stderr.isatty():
            return
        began = time.monotonic()
        while not self._closed.wait(0.1):
            line = (
                f"{time.monotonic() - began:5.1f} s  {'stopping; ' if self.interrupted else ''}{self._news}"
            )
            print(
                _ERASE_LINE + line[: shutil.get_terminal_size().columns - 1],
                end="",
                file=sys.stderr,
                flush=True,
            )
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)


def proof(summary: dict[str, Any], objective: str) -> str:
    """What is proven about the schedule, in words."""
    if summary["optimal"]:
        return "proven optimal"
    if summary["bound"] is None:
        return "no bound yet"
    gap = "" if summary["gap"] is None else f" (gap {summary['gap']:.2%})"
    return f"no schedule beats {amount(summary['bound'], objective)}{gap}"
