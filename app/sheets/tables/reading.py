"""A file as a table: its tab chosen, its header found, and what the user said applied to it."""

from collections import Counter
from itertools import chain
from operator import itemgetter

from peakless.app.sheets.columns.fields import JOB_FIELDS, meaning_of
from peakless.app.sheets.columns.units import unit_in
from peakless.app.sheets.columns.words import key_of, mentions
from peakless.app.sheets.faults import Notes, choice, quoted, refuse, some
from peakless.app.sheets.files.grids import Cell, Grid, as_text
from peakless.app.sheets.layout import MAX_COLUMNS, Layout
from peakless.app.sheets.tables import header
from peakless.app.sheets.tables.answers import TABLE, Answers
from peakless.app.sheets.tables.table import AND, Column, Table
from peakless.app.sheets.tables.wide import with_a_row_for_each_time

# The keywords by which a workbook's tab is known as a series.
_TOPICS = {"base_load": ("import", "quantity"), "solar": ("production",), "prices": ("price",)}
_MOST_PADDING = 10**7  # cells
_LONGEST_REFERENCE = 100


def read_table(grids: list[Grid], role: str, layout: Layout, said: Answers, notes: Notes) -> Table:
    """Only the columns that the user named are tied."""
    grid = _chosen_grid(grids, role, layout, notes)
    if not grid.head:
        refuse(grid.name, "empty_file", "The sheet is empty. Save or export it again.")
    if role in _TOPICS:
        grid = with_a_row_for_each_time(grid)
        position = header.above_the_values(grid.head)
    else:
        position = header.by_known_titles(grid.head, lambda cells: _known(cells, role))
    untitled: list[Cell] = [""] * len(grid.head[0][1])
    number, titles = (0, untitled) if position is None else grid.head[position]
    headers, below = header.with_units(titles, grid.head[0 if position is None else position + 1 :])
    if len(headers) > MAX_COLUMNS:
        refuse(grid.name, "too_large", f"A sheet may have {MAX_COLUMNS:,} columns. Remove the unused ones.")
    rows = [row for row in chain(below, grid.rows) if row[1] != titles]
    if not rows:
        refuse(grid.name, "empty_file", "There are no rows below the header.")
    above = [as_text(cell) for _, cells in grid.head[: position or 0] for cell in cells if cell != ""]
    numbers = list(map(itemgetter(0), rows))
    table = Table(grid.name, role, grid.separator, grid.is_json, above, layout, notes, numbers)
    if position and number:
        table.note("rows_above_header", f"the header is row {number}")
    _add_columns(table, headers, list(map(itemgetter(1), rows)))
    said.apply(table)
    return table


def _known(cells: list[Cell], role: str) -> int:
    """How many of the cells are headers of such a sheet."""

    def is_known(text: str) -> bool:
        if role not in _TOPICS:
            return meaning_of(text, JOB_FIELDS) is not None
        if role == "base_load" and unit_in(text, "load") and not mentions(text, "price"):
            return not mentions(text, "production")
        return mentions(text, *_TOPICS[role])

    texts = set(map(as_text, filter(header.is_words, cells[:MAX_COLUMNS]))) - {""}
    return sum(map(is_known, texts))


def _chosen_grid(grids: list[Grid], role: str, layout: Layout, notes: Notes) -> Grid:
    """The one that the layout names, or else the tab with the most known headers. Otherwise it asks."""
    name = grids[0].name.partition(", tab ")[0]
    tabs = [grid.tab for grid in grids if grid.tab]
    choices = [choice(tab, where=f"{role}:{TABLE}={tab}") for tab in tabs]
    if layout.table:
        grids = [grid for grid in grids if grid.tab.casefold() == layout.table.casefold()]
        if not grids:
            text = f"It has no tab or list {quoted(layout.table)}, but only {some(tabs) or 'one table'}."
            refuse(name, "bad_option", text, *choices)
    filled = [grid for grid in grids if grid.head] or grids[:1]
    if len(filled) == 1:
        return filled[0]

    def fit(grid: Grid) -> tuple[int, ...]:
        known, as_jobs = (max(_known(cells, of) for _, cells in grid.head) for of in (role, "jobs"))
        return min(known, 1), as_jobs < 3 or role not in _TOPICS, known - as_jobs, known

    best, second, *_ = sorted(filled, key=fit, reverse=True)
    if best.is_json or (role in _TOPICS and fit(best) == fit(second)):
        refuse(name, "ambiguous", "It holds several tables. Which is to be read?", *choices)
    notes.add("assumed_tab", f"{name}: of the tabs {some(tabs)}, {best.tab} was read.")
    layout.table = best.tab
    return best


def _add_columns(table: Table, headers: list[str], rows: list[list[Cell]]) -> None:
    width = len(headers)
    lengths = Counter(map(len, rows))
    if width * len(rows) > 2 * sum(lengths.elements()) + _MOST_PADDING:
        refuse(table.name, "too_large", "The header is far wider than the rows. Remove the unused columns.")
    # Some programs end every row but the header with a separator.
    widest = width + 1 if lengths.most_common(1)[0][0] == width + 1 else width
    for number, cells in zip(table.numbers, rows, strict=True) if set(lengths) != {width} else ():
        cells += [""] * (width - len(cells))
        if table.separator and (len(cells) > widest or any(cells[width:])):
            table.overlong.add(number)
    counts = Counter(map(key_of, headers))
    for index, text in enumerate(headers):
        place = f"#{index + 1}"
        is_plain = "=" not in text and AND not in text and len(text) <= _LONGEST_REFERENCE
        reference = text if is_plain and key_of(text) and counts[key_of(text)] == 1 else place
        table.columns.append(Column(table, text or place, reference, list(map(itemgetter(index), rows))))
