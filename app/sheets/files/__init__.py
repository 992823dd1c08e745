"""A file's bytes as grids of cells."""

from peakless.app.sheets.faults import Notes
from peakless.app.sheets.files.grids import Grid, csv_grid
from peakless.app.sheets.files.json_lists import json_grids, looks_like_json
from peakless.app.sheets.files.text import decode
from peakless.app.sheets.files.workbook import is_workbook, workbook_grids
from peakless.app.sheets.options import Upload


def grids_of(upload: Upload, encoding: str | None, notes: Notes) -> list[Grid]:
    """A grid for each tab of a workbook or each list of a JSON document, or the one grid of a CSV file."""
    if is_workbook(upload):
        return workbook_grids(upload)
    text = decode(upload, encoding, notes)
    return json_grids(upload.name, text) if looks_like_json(text) else [csv_grid(upload.name, text)]
