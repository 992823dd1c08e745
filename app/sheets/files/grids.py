"""A file as grids of cells: one for a CSV, one a tab for a workbook."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice

from peakless.app.sheets.faults import refuse

Cell = str | float  # a float only where a workbook or JSON holds a number; "" is an empty cell
Row = tuple[int, list[Cell]]  # its number, as a spreadsheet shows it, and its cells

MAX_CELLS = 20_000_000
HEAD_ROWS = 50  # the header is among these

_SEPARATORS = "\t;|,"  # rarest in ordinary text first, which settles a tie
_SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\r\n"])"?[^\w\r\n]*(?=[\r\n])', re.IGNORECASE)
_DECIMAL_COMMA_COLUMN = re.compile(r"[^,\r\n]*[^\W\d][^,\r\n]*([\r\n]+-?\d+(,\d+)?)+\s*")
_SHARING_ROWS = 10_000
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00\u200b\ufeff\u200e\u200f]")


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: Iterator[Row]  # without the empty ones
    tab: str = ""
    separator: str | None = None
    is_json: bool = False

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, which `rows` then no longer gives."""
        return list(islice(self.rows, HEAD_ROWS))


def as_text(cell: Cell) -> str:
    """A cell as a person would type it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def tidy(text: str) -> str:
    """Without what cannot be seen, so that texts that look alike are equal."""
    if text.isascii() and "\x00" not in text and "\x1b" not in text:
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\xa0", " "))


def csv_grid(name: str, text: str) -> Grid:
    """The grid of a text, with its separator found."""
    text = tidy(text)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likeliest_separator(text[:65_536])
    if text.count(separator) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        refuse(name, "too_large", f"A sheet may have {MAX_CELLS:,} cells. Remove unused columns.")
    return Grid(name, _rows(name, text, separator), separator=separator)


def _split(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    # A StringIO would copy the text at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _likeliest_separator(head: str) -> str:
    """The one that cuts the most rows into the same number of cells."""
    if _DECIMAL_COMMA_COLUMN.fullmatch(head[:2000].rstrip("-,")):
        return ";"

    def agreeing_rows(separator: str) -> int:
        rows = islice(_split(head, separator, strict=False), HEAD_ROWS)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    return max(_SEPARATORS, key=agreeing_rows)


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    number = 0
    # Meters repeat their number, unit and status in every row, and one string serves them all.
    shared = cache(str.strip)
    try:
        # Read leniently, a quote that is never closed would swallow all the rows after it.
        for number, raw in enumerate(_split(text, separator, strict=True), start=1):
            if not number % _SHARING_ROWS:
                shared.cache_clear()
            cells: list[Cell] = list(map(shared, raw))
            if any(cells):
                yield number, cells[:]  # a copy has no room to spare
    except csv.Error:
        refuse(
            f"{name}, row {number + 1}",
            "bad_quotes",
            'A quoted cell must end with " right before the next separator, and hold at most 128 kB. '
            'Write a quote inside it as "".',
        )
