"""Which columns of a series are load, generation or prices. Any other that may count is asked about."""

import re
from collections.abc import Sequence

from peakless.app.sheets.columns.units import currency_in, is_energy, unit_in
from peakless.app.sheets.columns.words import key_of, mentions, words_of
from peakless.app.sheets.faults import choice, quoted, refuse
from peakless.app.sheets.proposal.flows import OUTWARDS, Flow, are_registers, flow_of, is_price
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.tables.table import Column, Table, named
from peakless.schema.errors import Choice

# In a title or a name, these speak of how the file was made.
_OF_THE_FILE = re.compile(
    r"export(ed|ier)\w*|\w[ _-]?export|export[ _-]?\w{4}|generated|erzeugt am", re.IGNORECASE
)
_ANY_EXPORT = re.compile(r"export\w*", re.IGNORECASE)
_MAIN_FIELD = {"base_load": "base_load", "solar": "generation", "prices": "price"}
_WHAT = {"base_load": "load", "generation": "generation", "price": "price", "export_price": "price of export"}
_DIRECTIONS = {"base_load": "It is load", "generation": "It is generated or fed out"}
_SWAP = choice("Swap base load and prices", swap_sheets="true")


def tie_value_columns(table: Table, known: Format) -> None:
    """Where the user named a field's columns, those are all of them."""
    main = _MAIN_FIELD[table.role]
    for column in table.numeric:
        if table.layout.columns and table.values and flow_of(column.header) != "other":
            answers = {main: f"It is part of the {_WHAT[main]}", "ignore": "Leave it out"}
            column.ask("The layout does not say what this column holds.", answers)
        if (
            key_of(column.header) == key_of(known.value)
            and known.role in (None, table.role)
            and not table.values
        ):
            column.tie(main)
            return
    if table.role == "prices":
        _tie_prices(table)
    elif table.role == "base_load":
        _tie_load(table)
    elif not table.values:
        found = _with_flow(table, "production") or _with_flow(table, "export") or _surest_neutral(table)
        _tie(table, main, found, _strays(table, found))


def _with_flow(table: Table, *wanted: Flow) -> list[Column]:
    return [column for column in table.numeric if flow_of(column.header) in wanted]


def _surest_neutral(table: Table) -> list[Column]:
    neutral = _with_flow(table, "neutral")
    with_units = [column for column in neutral if unit_in(column.header, "load")]
    return with_units or [column for column in neutral if column.says("quantity")] or neutral


def _strays(table: Table, found: list[Column]) -> list[Column]:
    """The columns that nothing accounts for. One that names no unit and never changes is a detail."""
    return [
        column
        for column in _with_flow(table, "neutral", "unclear")
        if column not in found
        and not column.says("counter")
        and (unit_in(column.header, "load") or len(column.texts) > 1)
    ]


def _tie_load(table: Table) -> None:
    """What was drawn, less what went out. A meter's import is already net of what the site produced."""
    export, production = _with_flow(table, "export"), _with_flow(table, "production")
    if "base_load" not in table.tied:
        _tie_drawn(table, has_outflow=bool(export or production or table.values))
    drawn = table.tied.get("base_load")
    if not drawn:
        outflow = export or production
    elif flow_of(drawn.header) == "net":
        outflow = []
    else:
        outflow = export if drawn.says("from_grid") else production or export
    if outflow and "generation" not in table.tied:
        _tie(table, "generation", outflow)


def _tie_drawn(table: Table, has_outflow: bool) -> None:
    for column in _with_flow(table, "unclear"):
        _ask_direction(column, "Is this drawn by the site, or fed out?")
    imports = _with_flow(table, "import")
    if _with_flow(table, "export"):
        imports = [column for column in imports if column.says("from_grid")] or imports
    found = _with_flow(table, "net") or imports or _surest_neutral(table)
    if has_outflow and not found:
        return
    if not found and _with_flow(table, "price"):
        choices = _each_as("base_load", table.numeric)
        table.refuse_columns("swapped_sheets", "This seems to be prices, and not load.", _SWAP, *choices)
    if len(found) == 1:
        _ask_about_hints(found[0], has_outflow)
    _tie(table, "base_load", found, _strays(table, found))


def _tie_prices(table: Table) -> None:
    priced = [column for column in table.numeric if is_price(column.header)]
    others = [column for column in table.numeric if not _is_load(column.header)]
    selling = [column for column in others if column.says("export", "selling")]
    if "price" not in table.tied:
        units = [column.texts[0] for column in table.textual if column.says("unit")]
        if not priced and (others != table.numeric or any(map(_is_load, units))):
            choices = _each_as("price", table.numeric)
            table.refuse_columns("swapped_sheets", "This seems to be load, and not prices.", _SWAP, *choices)
        buying = [column for column in others if column not in selling]
        found = [column for column in buying if column in priced or not column.says("other")] or buying
        gross = [column for column in found if column.says("with_tax") and column in priced]
        if len(found) > len(gross) == 1 and not any(column.says("fee") for column in set(found) - set(gross)):
            found = gross
            gross[0].note("assumed_column", "read as the price, since it includes taxes")
        _tie(table, "price", found)
    if selling and "export_price" not in table.tied:
        _tie(table, "export_price", selling)


def _is_load(header: str) -> bool:
    is_metered = unit_in(header, "load") or (
        flow_of(header) == "import" and not mentions(header, "from_grid")
    )
    return bool(is_metered) and not (is_price(header) or currency_in(header))


def _tie(table: Table, field: str, found: list[Column], strays: Sequence[Column] = ()) -> None:
    """The one column, or the registers of one meter, which add up. Otherwise it asks."""
    is_load = table.role != "prices"
    if is_load:
        found = _without_powers_beside_energy(found)
    is_one = len(found) == 1 or (is_load and are_registers([column.header for column in found]))
    if is_one and not strays:
        for column in found:
            column.tie(field)
        return
    candidates = [*found, *strays]
    if not candidates and any(column.says("irradiance") for column in table.columns):
        refuse(
            table.name, "missing_column", "This is irradiance, and not what a plant makes. Give kW or kWh."
        )
    choices = _each_as(field, strays if is_one else candidates or table.numeric)
    if is_one:
        choices.insert(0, found[0].read_as(field, f"{named(found)} alone", *found[1:]))
    if len(candidates) > 1 and (is_load or any(column.says("fee") for column in found)):
        choices.insert(0, candidates[0].read_as(field, f"The sum of {named(candidates)}", *candidates[1:]))
    if not choices:
        table.refuse_columns("missing_column", f"No column holds the {_WHAT[field]}.")
    table.refuse_columns("ambiguous", f"Which columns hold the {_WHAT[field]}?", *choices)


def _each_as(field: str, columns: Sequence[Column]) -> list[Choice]:
    return [column.read_as(field, f"{column.header} is the {_WHAT[field]}") for column in columns]


def _without_powers_beside_energy(found: list[Column]) -> list[Column]:
    """Of "kWh" and "kW" under one title the energy, since the power may be each row's highest."""
    titles = {
        tuple(word for word in words_of(column.header) if not unit_in(word, "load")) for column in found
    }
    energies = [column for column in found if is_energy(unit_in(column.header, "load"))]
    return energies if len(titles) == len(energies) == 1 else found


def _ask_direction(column: Column, question: str) -> None:
    column.ask(question, _DIRECTIONS | ({"ignore": "Leave it out"} if len(column.table.numeric) > 1 else {}))


def _ask_about_hints(column: Column, has_outflow: bool) -> None:
    """Some utilities give feed-in the header of consumption, or none, and tell only elsewhere."""
    table = column.table
    is_neutral = flow_of(column.header) == "neutral"
    if has_outflow:
        if is_neutral and not column.says("quantity"):
            _ask_direction(column, "Is this the site's load?")
        return
    above = [(_OF_THE_FILE if is_neutral else _ANY_EXPORT).sub("", text) for text in table.above]
    flows = {flow_of(text): text for text in (_ANY_EXPORT.sub("", table.name), *above)}
    # Beside a header that says consumption, "Solar" may well be part of a firm's name.
    for flow in OUTWARDS if is_neutral else OUTWARDS[:1]:
        if flow in flows and "import" not in flows:
            _ask_direction(column, f"The file says {quoted(flows[flow])}. Is this load?")
    for labels in table.textual:
        if len(labels.texts) == 1 and flow_of(labels.texts[0]) == "unclear":
            _ask_direction(column, f"The rows say {quoted(labels.texts[0])}. Is this load?")
