"""Numbers as people write them: with either decimal mark, grouped thousands, or a unit beside them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from peakless.app.sheets.faults import Ambiguous, BadCell

_NUMBER = re.compile(
    r"[€$£]? ?([-+]?(?:\d[\d.,' ]{0,40})?[.,]?\d(?:[eE][-+]?\d{1,3})?) ?(\D{0,20})", re.ASCII
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"-?\d{1,15}(\.(\d\d?|\d{4,17}))?", re.ASCII)
_WITH_MARK = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d+)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?([eE][-+]?\d+)?"),
}
_AS_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_LARGEST = 1e100  # so that sums of them stay finite
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2019": "'"})
DECIMAL_MARKS = {"decimal_point": "The point", "decimal_comma": "The comma"}


def _split(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY))


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(digits)]


class Numbers:
    """Reads the numbers of one file, whose clear cells settle the unclear ones."""

    def __init__(
        self, decimal: str | None, separator: str | None, cells: Callable[[], Iterable[str | float]]
    ) -> None:
        self._chosen_mark = {"point": ".", "comma": ","}.get(decimal or "")
        self._usual_mark = "," if separator == ";" else "."
        self._cells = cells

    def read(self, cell: str | float) -> tuple[float, str]:
        """The number, and the text that follows it."""
        if isinstance(cell, float):
            number, rest = cell, ""
        elif _PLAIN.fullmatch(cell):
            return float(cell), ""
        elif (parts := _split(cell)) and (marks := _marks_that_fit(parts[1])):
            unclear = _EITHER_WAY.fullmatch(parts[1])
            mark = self._decimal_mark(parts[1], unclear[1]) if unclear else marks[0]
            number, rest = float(parts[1].translate(_AS_PYTHON[mark])), parts[2]
        else:
            raise BadCell("is not a number.")
        if not abs(number) < _LARGEST:
            raise BadCell("is too large.")
        return number, rest

    def _decimal_mark(self, digits: str, mark: str) -> str:
        if self._chosen_mark:
            return self._chosen_mark
        if len(self._marks_seen) == 1:
            return next(iter(self._marks_seen))
        if not self._marks_seen and mark == self._usual_mark:
            return mark
        raise Ambiguous(
            f"may be {digits.replace(mark, '')} or {float(digits.replace(',', '.')):g}. "
            "Which is the decimal mark?",
            DECIMAL_MARKS,
            "decimal",
        )

    @cached_property
    def _marks_seen(self) -> set[str]:
        splits = (_split(cell) for cell in self._cells() if isinstance(cell, str))
        fitting = (_marks_that_fit(parts[1]) for parts in splits if parts)
        return {marks[0] for marks in fitting if len(marks) == 1}
