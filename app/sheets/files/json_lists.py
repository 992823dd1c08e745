"""A JSON document as grids: one for each list that holds times, with a row for each of its objects."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import msgspec

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.files.grids import Cell, Grid, Row, tidy
from peakless.app.sheets.layout import MAX_COLUMNS
from peakless.app.sheets.values.moments import zone_named
from peakless.app.sheets.values.times import is_unix_time, looks_like_a_time

_OPENING = re.compile(r'\s*(?://.*\s*)?(?:\{\s*["\'}]|\[\s*[{\[\]])')
_SUMMARY = re.compile("aggregate|average|block", re.IGNORECASE)  # as markets add to their hours
_MAX_BYTES = 32 * 2**20  # parsed, it takes up to thirty times as much
_MAX_DEPTH = 12

_Record = dict[str, Cell]


def looks_like_json(text: str) -> bool:
    """Whether the text begins as a JSON object, or a list of them, does."""
    return _OPENING.match(text) is not None


def json_grids(name: str, text: str) -> list[Grid]:
    """Nested keys become headers like "entryPerArea SE3"."""
    if len(text) > _MAX_BYTES:
        refuse(name, "too_large", f"A JSON list may have {_MAX_BYTES // 2**20} MB. Use CSV, or fewer days.")
    try:
        document = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError) as fault:
        refuse(name, "bad_json", f"This is JSON, but it is broken: {fault}.")
    found = list(_lists_in(document, []))
    lists = _joined([(path, records) for path, records in found if not _SUMMARY.search(path)] or found)
    if not lists:
        refuse(name, "bad_json", "This is JSON, but it holds no list of objects with times and values.")
    details = dict(_flat(document)) if isinstance(document, dict) else {}
    return [Grid(name, _rows(records, details, name), path, is_json=True) for path, records in lists.items()]


def _joined(lists: list[tuple[str, list[_Record]]]) -> dict[str, list[_Record]]:
    """Today's and tomorrow's list are one series. Lists that begin at the same time are not."""
    joined: dict[str, list[_Record]] = {}
    last: list[_Record] = []
    openings: list[Cell] = []
    for path, records in lists:
        opening = next(filter(_is_time, records[0].values()))
        if not last or last[0].keys() != records[0].keys() or opening in openings:
            last = joined[path] = []
            openings.clear()
        last += records
        openings.append(opening)
    return joined


def _lists_in(node: Any, path: list[str]) -> Iterator[tuple[str, list[_Record]]]:
    if len(path) > _MAX_DEPTH or not isinstance(node, dict | list):
        return
    children = node.items() if isinstance(node, dict) else enumerate(node, start=1)
    inner = [found for key, child in children for found in _lists_in(child, [*path, str(key)])]
    records = [] if inner else _records(node, path[-1] if path else "value")
    if records and len(records[0]) > 1 and any(map(_is_time, records[0].values())):
        yield " ".join(path) or "list", records
    yield from inner


def _records(node: dict[str, Any] | list[Any], name: str) -> list[_Record]:
    """Of [{...}, ...], [[time, value], ...], {time: value, ...} or {"time": [...], "price": [...]}."""
    if isinstance(node, list):
        rows = [
            dict(zip(("time", name), row, strict=False)) if isinstance(row, list) else row for row in node
        ]
    elif all(map(looks_like_a_time, node)):
        rows = [{"time": time, name: value} for time, value in node.items()]
    else:
        columns = {
            key: values for key, values in node.items() if isinstance(values, list) and len(values) > 1
        }
        rows = [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values())]
    return [dict(_flat(row)) for row in rows if isinstance(row, dict)]


def _flat(node: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Cell]]:
    for key, value in node.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            yield from _flat(value, f"{prefix}{key} ", depth + 1)
        elif not isinstance(value, dict | list):
            yield prefix + key, _cell(value)


def _cell(value: Any) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) <= 2**53):
        return float(value)
    return "" if value is None else tidy(str(value)).strip()


def _is_time(cell: Cell) -> bool:
    return looks_like_a_time(cell) or is_unix_time(cell)


def _rows(records: list[_Record], details: _Record, name: str) -> Iterator[Row]:
    """The header has number 0, so that a row's number is its place in the list."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MAX_COLUMNS or len(keys) * len(records) > _MAX_BYTES:
        refuse(name, "too_large", "The objects of the list have too many different fields.")
    headers: dict[str, Cell] = {key: key for key in keys}
    for path, value in details.items():
        holder, _, key = path.rpartition(" ")
        if re.search("units?$|currency$", key, re.IGNORECASE):
            yield 0, [f"{key}: {value}"]
        elif holder.endswith("units") and key in headers and not _is_time(records[0].get(key, "")):
            headers[key] = f"{key} ({value})"
        elif re.fullmatch("time_?zone|tz", key, re.IGNORECASE) and (zone := zone_named(str(value))):
            times = [key for key, cell in records[0].items() if _is_time(cell) and "utc" not in key.lower()]
            headers |= {key: f"{key} ({zone.key})" for key in times}
    yield 0, list(headers.values())
    for number, record in enumerate(records, start=1):
        yield number, [record.get(key, "") for key in keys]
