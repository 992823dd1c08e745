"""A file as a table: its tab chosen, its header found, its rows picked and its known columns tied."""

from collections import Counter
from dataclasses import replace
from itertools import chain, islice

from peakless.app.sheets.columns.fields import FIELDS, JOB_FIELDS, WEAK_RANK, meaning_of
from peakless.app.sheets.columns.renames import TABLE, ColumnOptions, columns_called
from peakless.app.sheets.columns.units import UNITS, unit_in
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import Notes, choice, quoted, refuse, some
from peakless.app.sheets.files.grids import HEAD_ROWS, Cell, Grid, as_text
from peakless.app.sheets.layout import IGNORE, MAX_COLUMNS, ColumnUse, Layout
from peakless.app.sheets.tables import header
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.tables.wide import with_a_row_for_each_time
from peakless.app.sheets.values.moments import zone_named

# The keywords by which a workbook's tab is known as a series.
_TOPICS = {"base_load": ("import", "quantity"), "solar": ("production",), "prices": ("price",)}
_MOST_PADDING = 10**7  # cells


def read_table(grids: list[Grid], role: str, layout: Layout, said: ColumnOptions, notes: Notes) -> Table:
    """Columns of jobs are tied by their titles. Those of a series are tied only where the user named them."""
    grid = _chosen_grid(grids, role, layout, said, notes)
    if not grid.head:
        refuse(grid.name, "empty_file", "The sheet is empty. Save or export it again.")
    if FIELDS[role] is JOB_FIELDS:
        position = header.by_known_titles(grid.head, lambda cells: _known(cells, role, said))
    else:
        grid = with_a_row_for_each_time(grid)
        position = header.above_the_values(grid.head)
    head = grid.head
    if position is None:
        headers, below = [""] * len(head[0][1]), head
    else:
        headers, below = header.with_units(head[position][1], head[position + 1 :])
        if position and not grid.is_json:
            notes.add("rows_above_header", f"{grid.name}: the header is row {head[position][0]}.")
    if len(headers) > MAX_COLUMNS:
        refuse(grid.name, "too_large", f"A sheet may have {MAX_COLUMNS:,} columns. Remove the unused ones.")
    table = Table(grid.name, role, grid.separator, grid.is_json, headers, head[: position or 0], layout)
    header_cells = None if position is None else head[position][1]
    table.rows = [row for row in chain(below, grid.rows) if row[1] != header_cells]
    if not table.rows:
        refuse(grid.name, "empty_file", "There are no rows below the header.")
    _line_up(table)
    layout.columns = {table.references[place_of(table, name)]: use for name, use in layout.columns.items()}
    said.change(layout, role, headers, table.references)
    _pick_rows(table)
    _tie_columns(table)
    return table


def place_of(table: Table, name: str) -> int:
    """The column that the layout calls so."""
    found = columns_called(name, table.headers)
    if not found:
        text = f"The layout has a column {quoted(name)}, and this file has: {table.labels()}."
        refuse(table.name, "unknown_column", text, fields=["layout"])
    return found[0]


def _known(cells: list[Cell], role: str, said: ColumnOptions) -> int:
    """How many of the cells are headers of such a sheet."""

    def is_known(text: str) -> bool:
        if role not in _TOPICS:
            return meaning_of(text, JOB_FIELDS) is not None
        if role == "base_load" and unit_in(text, "load") and not mentions(text, "price"):
            return not mentions(text, "production")
        return mentions(text, *_TOPICS[role])

    texts = {cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str) and cell and header.is_words(cell)}
    return sum(said.names(role, text) or is_known(text) for text in texts)


def _chosen_grid(grids: list[Grid], role: str, layout: Layout, said: ColumnOptions, notes: Notes) -> Grid:
    """The one that the layout names, or else the tab with the most known headers. Otherwise it asks."""
    name = grids[0].name.partition(", tab ")[0]
    tabs = [grid.tab for grid in grids if grid.tab]
    choices = [
        choice(tab, worksheet=tab) if role == "jobs" else choice(tab, where=f"{role}:{TABLE}={tab}")
        for tab in tabs
    ]
    if layout.table:
        grids = [grid for grid in grids if (grid.tab or "").casefold() == layout.table.casefold()]
        if not grids:
            there = f"It has {some(tabs)}." if tabs else "It is no workbook."
            text = f"{name} has no tab or list {quoted(layout.table)}. {there}"
            refuse("worksheet" if role == "jobs" else name, "bad_option", text, *choices)
    filled = [grid for grid in grids if grid.head] or grids[:1]
    if len(filled) == 1:
        return filled[0]

    def fit(grid: Grid) -> tuple[int, ...]:
        known, as_jobs = (max(_known(cells, of, said) for _, cells in grid.head) for of in (role, "jobs"))
        return min(known, 1), as_jobs < 3 or role not in _TOPICS, known - as_jobs, known

    best, second, *_ = sorted(filled, key=fit, reverse=True)
    if best.is_json or (role in _TOPICS and fit(best) == fit(second)):
        refuse(name, "ambiguous", f"Which {'list' if best.is_json else 'tab'} is to be read?", *choices)
    notes.add("assumed_tab", f"{name}: of the tabs {some(tabs)}, {best.tab} was read.")
    layout.table = best.tab
    return best


def _line_up(table: Table) -> None:
    width = len(table.headers)
    lengths = Counter(len(cells) for _, cells in table.rows)
    if width * len(table.rows) > 2 * sum(lengths.elements()) + _MOST_PADDING:
        refuse(table.name, "too_large", "The header is far wider than the rows. Remove the unused columns.")
    # Some programs end every row but the header with a separator.
    widest = width + 1 if lengths.most_common(1)[0][0] == width + 1 else width
    for number, cells in table.rows if lengths.keys() != {width} else ():
        if len(cells) < width:
            cells.extend([""] * (width - len(cells)))
        elif table.separator and (len(cells) > widest or any(cells[width:])):
            table.overlong.add(number)


def _pick_rows(table: Table) -> None:
    for name, wanted in table.layout.where.items():
        index = place_of(table, name)
        keys = {value.casefold() for value in wanted}
        kept = [row for row in table.rows if as_text(row[1][index]).casefold() in keys]
        if not kept:
            others = table.texts(index)
            text = f"No row has {' or '.join(map(quoted, wanted))} there. It holds: {some(others)}."
            table.ask(
                index, text, *(table.rows_with(index, value) for value in islice(others, 20)), code="no_rows"
            )
        table.rows = kept


def column_as(table: Table, index: int, use: ColumnUse, rank: int = -1) -> Column:
    """With the layout's unit and zone in place of those that the header names."""
    kinds = {field.name: field.kind for field in FIELDS[table.role]}
    zone = zone_named(use.zone or "")
    is_known_unit = not use.unit or use.unit in UNITS.get(kinds.get(use.field, ""), ())
    if use.field not in kinds or not is_known_unit or (use.zone and not zone):
        text = f"Column {table.label(index)} of {table.name} cannot be {use.model_dump(exclude_none=True)}."
        refuse("layout", "bad_option", text)
    column = table.column(index, use.field)
    own = column.meaning
    meaning = replace(own, rank=rank, unit=use.unit or own.unit, zone=zone or own.zone)
    return replace(column, meaning=replace(meaning, unit_chosen=bool(use.unit), zone_chosen=bool(zone)))


def _tie_columns(table: Table) -> None:
    rivals: dict[str, list[Column]] = {}
    for position, (name, use) in enumerate(table.layout.columns.items(), start=1):
        if use.field != IGNORE:
            column = column_as(table, table.references.index(name), use, -position)
            rivals.setdefault(use.field, []).append(column)
    for index, name in enumerate(table.headers):
        if table.references[index] in table.layout.columns:
            continue
        if FIELDS[table.role] is JOB_FIELDS and (meaning := meaning_of(name, JOB_FIELDS)):
            rivals.setdefault(meaning.field.name, []).append(Column(index, table.label(index), meaning))
        else:
            table.unread.append(index)
    for columns in rivals.values():
        if columns[0].meaning.field.kind in ("load", "price"):
            table.values += columns
            continue
        columns.sort(key=lambda column: column.meaning.rank)
        likely = [column for column in columns if _may_be(table, column)] or columns
        _refuse_doubt(table, likely)
        table.tie(likely[0])
        table.unread += [column.index for column in columns if column is not likely[0]]
    table.unread.sort()


def _may_be(table: Table, column: Column) -> bool:
    """Beside "Arrival", a column "Return" of words is no rival."""
    cells = (cells[column.index] for _, cells in table.rows[:HEAD_ROWS] if column.index < len(cells))
    is_time = column.meaning.field.kind == "time" and column.meaning.rank > 0
    return not is_time or not all(map(header.is_words, cells))


def _refuse_doubt(table: Table, columns: list[Column]) -> None:
    """Of several columns for one field, one must be the user's, have the field's name, or alone be sure."""
    best, *others = (column.meaning.rank for column in columns)
    name = columns[0].meaning.field.name
    if not others or (best < others[0] and (best <= 0 or best < WEAK_RANK <= others[0] or name == "id")):
        return
    refuse(
        table.name,
        "ambiguous",
        f"Both {quoted(columns[0].header)} and {quoted(columns[1].header)} may be {name}. Which is it?",
        *(table.read_as(name, one.index, f"Column {one.index + 1}, {one.header}") for one in columns),
    )
