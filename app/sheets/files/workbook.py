"""An xlsx workbook as grids, without trusting its sizes."""

import io
import re
import string
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import reduce
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, CellError, SheetVisibleEnum

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.files.grids import MAX_CELLS, Cell, Grid, Row, tidy
from peakless.app.sheets.options import Upload

ZIP_SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 256 * 2**20
# Real workbooks unpack to 10 or 20 times their size. Parsing costs by the unpacked byte.
_MAX_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 4 * 2**20
_MAX_TABS = 200
_MOMENTS = (date, time)
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c r="([A-Z]{1,3}\d{1,7})"(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
# The place of a row, or of a cell that is not empty.
_PLACE = re.compile(rb"""r\s*=\s*["']([A-Za-z]{0,9}\d{1,20})["'][^>]*(?<!/)>""")
_LETTERS = string.ascii_letters.encode()
_UNREADABLE = "This is no readable xlsx workbook. Save it as xlsx or CSV, with no password."
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file. Save it as xlsx or CSV",
    "word/document.xml": "a Word document. Copy its table into a spreadsheet, and save that as xlsx or CSV",
    "Index/Document.iwa": "a Numbers file. Export it as xlsx or CSV",
    "xl/workbook.bin": "a binary workbook. Save it as xlsx or CSV",
}


def is_workbook(upload: Upload) -> bool:
    """Whether the file is a workbook or another archive, and not text."""
    return upload.content.startswith((ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0"))


def workbook_grids(upload: Upload) -> list[Grid]:
    """A grid for each visible tab."""
    try:
        _check_archive(upload)
        book = CalamineWorkbook.from_filelike(io.BytesIO(upload.content))
        titles = [tab.name for tab in book.sheets_metadata if tab.visible == SheetVisibleEnum.Visible]
        if not 0 < len(titles) <= _MAX_TABS:
            refuse(upload.name, "too_large", f"A workbook must show 1 to {_MAX_TABS} tabs.")
        tabs = [book.get_sheet_by_name(title, load_merged_cells=True) for title in titles]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError):
        refuse(upload.name, "bad_workbook", _UNREADABLE)
    names = [f"{upload.name}, tab {title}" if len(tabs) > 1 else upload.name for title in titles]
    return [Grid(name, _rows(tab), tab.name) for name, tab in zip(names, tabs, strict=True)]


def _check_archive(upload: Upload) -> None:
    allowed = min(MAX_UNPACKED_BYTES, _ALWAYS_ALLOWED_BYTES + _MAX_EXPANSION * len(upload.content))
    archive = zipfile.ZipFile(io.BytesIO(upload.content))
    if "xl/workbook.xml" not in archive.namelist():
        kinds = (kind for part, kind in _OTHER_ARCHIVES.items() if part in archive.namelist())
        kind = next(kinds, "a zip archive. Unpack it, and give the sheet in it")
        refuse(upload.name, "wrong_format", f"This is {kind}.")
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > allowed:
        message = f"The workbook unpacks to {unpacked:,} bytes, over the limit of {allowed:,}. Use CSV."
        refuse(upload.name, "too_large", message)
    cells = 0
    for part in archive.infolist():
        xml = _unpack_as_declared(archive, part)
        if formula := b"<f>" in xml and _FORMULA_WITHOUT_RESULT.search(xml):
            text = "This formula has no stored result. Save the workbook from a spreadsheet program."
            refuse(f"{upload.name}, cell {formula[1].decode()}", "bad_cell", text)
        cells += _rectangle(xml) if b"sheetData" in xml else 0
    if cells > MAX_CELLS:
        refuse(upload.name, "too_large", f"A workbook may span {MAX_CELLS:,} cells. Remove the unused ones.")


def _unpack_as_declared(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    # zipfile unpacks in bounded steps only for deflate, and only when asked for a bounded amount.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile
    declared = part.file_size
    part.file_size += 1  # or zipfile would stop at the declared size and hide the rest
    content = archive.open(part).read(declared + 1)
    if len(content) != declared:
        raise zipfile.BadZipFile
    return content


def _rectangle(xml: bytes) -> int:
    """The cells that a tab spans. calamine makes room for them all, so one far cell is dear."""
    rows = xml.split(b"row>")
    places = _PLACE.findall(xml)
    columns = {place.rstrip(b"0123456789").upper() for place in places}
    # A row or a cell may also go without its place, and then follows the one before.
    widths = [*map(_column_number, columns), *(row.count(b"<c") + row.count(b":c") for row in rows[1:])]
    heights = [len(rows), *(int(place.lstrip(_LETTERS)) for place in places)]
    return max(widths, default=0) * max(heights)


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - ord("A") + 1, letters, 0)


def _rows(tab: CalamineSheet) -> Iterator[Row]:
    rows: list[list[Any]] = tab.to_python(skip_empty_area=False, preserve_errors=True)
    # A deadline that is merged over three jobs is stored for the first alone, and meant for all.
    for (first, column), (last, _) in tab.merged_cell_ranges:
        for row in rows[first + 1 : last + 1]:
            row[column : column + 1] = rows[first][column : column + 1]
    for number, values in enumerate(rows, start=1):
        if values.count("") < len(values):
            yield number, [value if type(value) is float else _cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, _MOMENTS):
        text = value.isoformat()
        if text.startswith("1900-01-01"):  # how times from 24:00 on are stored
            clock = datetime.fromisoformat(text)
            return f"{clock.hour + 24}:{clock:%M:%S}"
        return text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return tidy(value.value if isinstance(value, CellError) else str(value)).strip()
