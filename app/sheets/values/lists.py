"""Cells that hold several values: names, a profile's powers, phases."""

import re

from peakless.app.sheets.faults import Ambiguous, BadCell
from peakless.app.sheets.values.numbers import DECIMAL_MARKS

_PHASE_COUNT = re.compile(r"(1|2|3|single|one|two|three)[ -]?(?:p|ph|~|phases?|phasig|fase|fas)")
_COUNTS = {"single": 1, "one": 1, "two": 2, "three": 3, "1": 1, "2": 2, "3": 3}
_BETWEEN_PHASES = re.compile(r"[-+,;|/&\s\[\]l]")


def items(text: str, separators: str) -> list[str]:
    """Cut at the first of the separators that occurs."""
    separator = next((mark for mark in separators if mark in text), separators[0])
    return list(filter(None, map(str.strip, text.split(separator))))


def phases(text: str, counts: bool) -> list[int]:
    """L1+L2 and 1;2 name phases. 3-phase counts them from the first, as a bare 3 does if `counts`."""
    text = text.lower()
    counted = _PHASE_COUNT.fullmatch(text)
    if count := _COUNTS.get(counted[1] if counted else text if counts else ""):
        return list(range(1, count + 1))
    digits = _BETWEEN_PHASES.sub("", text)
    if not digits or not set(digits) <= set("123") or len(set(digits)) < len(digits):
        raise BadCell("names no phases. Write it like L2, L1+L2 or 3-phase.")
    return list(map(int, digits))


def profile(text: str, decimal: str | None) -> list[str]:
    """The text of each slot."""
    separator = _profile_separator(text, decimal)
    slots = [item.strip() for item in re.split(separator, text.strip("[]").rstrip(";|, ").strip())]
    if "" in slots:
        raise BadCell("has an empty slot. Write 0 where nothing is drawn.")
    return slots


def _profile_separator(text: str, decimal: str | None) -> str:
    if ";" in text or "|" in text:
        return "[;|]"
    if text.startswith("["):
        return ","
    if re.search(r"\s", text):  # then a comma with no space after it is a decimal mark
        return r",?\s+"
    if text.count(",") == 1 and not decimal:
        raise Ambiguous("may be one slot or two. Which is the decimal mark?", DECIMAL_MARKS, "decimal")
    return ";" if text.count(",") == 1 and decimal == "comma" else ","
