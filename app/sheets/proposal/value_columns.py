"""Which columns of a series are load, generation or prices. Any other that may count is asked about."""

import re
from typing import NoReturn

from peakless.app.sheets.columns.units import currency_in, is_energy, unit_in
from peakless.app.sheets.columns.words import mentions, title_of, words_of
from peakless.app.sheets.faults import Notes, choice, quoted, refuse
from peakless.app.sheets.proposal.flows import Flow, are_registers, flow_of, is_price
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.tables.table import Table
from peakless.schema.errors import Choice

# In a title or a name, these speak of how the file was made.
_OF_THE_FILE = re.compile(
    r"export(ed|ier)\w*|\w[ _-]?export|export[ _-]?\w{4}|generated|erzeugt am", re.IGNORECASE
)
_ANY_EXPORT = re.compile(r"export\w*", re.IGNORECASE)
_MAIN_FIELD = {"base_load": "base_load", "solar": "generation", "prices": "price"}
_WHAT = {"base_load": "load", "generation": "generation", "price": "price", "export_price": "price of export"}
_SWAP = choice("Swap base load and prices", swap_sheets="true")


def tie_value_columns(table: Table, known: Format, notes: Notes) -> None:
    """Fills `table.values`. Where the user named a field's columns, those are all of them."""
    if table.role == "solar" and table.values:
        return
    main = _MAIN_FIELD[table.role]
    for index in table.numeric() if known.value and not _tied(table, main) else ():
        if title_of(table.headers[index]) == title_of(known.value or "") and known.role in (None, table.role):
            table.adopt(index, main)
            return
    if table.role == "prices":
        _tie_prices(table, notes)
    elif table.role == "solar":
        found = _with_flow(table, "production") or _with_flow(table, "export") or _surest_neutral(table)
        _tie(table, "generation", found, _strays(table, found))
    else:
        _tie_load(table)


def _tied(table: Table, name: str) -> list[str]:
    return [column.header for column in table.values if column.meaning.field.name == name]


def _with_flow(table: Table, *wanted: Flow) -> list[int]:
    return [index for index in table.numeric() if flow_of(table.headers[index]) in wanted]


def _surest_neutral(table: Table) -> list[int]:
    neutral = _with_flow(table, "neutral")
    with_units = [index for index in neutral if unit_in(table.headers[index], "load")]
    return with_units or [index for index in neutral if mentions(table.headers[index], "quantity")] or neutral


def _strays(table: Table, found: list[int]) -> list[int]:
    """The columns that nothing accounts for. One that names no unit and never changes is a detail."""
    return [
        index
        for index in _with_flow(table, "neutral", "unclear")
        if index not in found
        and not mentions(table.headers[index], "counter")
        and (unit_in(table.headers[index], "load") or len(table.texts(index)) > 1)
    ]


def _tie_load(table: Table) -> None:
    """What was drawn, less what went out. A meter's import is already net of what the site produced."""
    export, production = _with_flow(table, "export"), _with_flow(table, "production")
    if not _tied(table, "base_load"):
        _tie_drawn(table, has_outflow=bool(export or production or table.values))
    header = next(iter(_tied(table, "base_load")), "")
    if _tied(table, "generation") or flow_of(header) == "net":
        return
    if mentions(header, "from_grid"):
        outflow = export
    else:
        outflow = (production or export) if header else (export or production)
    if outflow:
        _tie(table, "generation", outflow)


def _tie_drawn(table: Table, has_outflow: bool) -> None:
    imports, nets = _with_flow(table, "import"), _with_flow(table, "net")
    for index in _with_flow(table, "unclear"):
        _ask_direction(table, index, "Is this drawn by the site, or fed out?")
    from_grid = [index for index in imports if mentions(table.headers[index], "from_grid")]
    if from_grid and _with_flow(table, "export"):
        imports = from_grid
    found = (nets if len(nets) == 1 else []) or imports or nets or _surest_neutral(table)
    if has_outflow and not found:
        return
    if (
        has_outflow
        and len(found) == 1
        and not mentions(header := table.headers[found[0]], "quantity")
        and flow_of(header) == "neutral"
    ):
        _ask_direction(table, found[0], "Is this the site's load?")
    if not found and _with_flow(table, "price"):
        text = f"This seems to be prices, and not load. The columns are: {table.labels()}."
        refuse(table.name, "swapped_sheets", text, _SWAP, *_each_as(table, "base_load", table.numeric()))
    _tie(table, "base_load", found, _strays(table, found))
    if len(table.values) == 1 and not has_outflow:
        _ask_about_hints_at_export(table, found[0])


def _tie_prices(table: Table, notes: Notes) -> None:
    headers = table.headers
    priced = [index for index in table.numeric() if is_price(headers[index])]
    loads = [index for index in table.numeric() if index not in priced and _is_load(headers[index])]
    selling = [
        index
        for index in table.numeric()
        if mentions(headers[index], "export", "selling") and index not in loads
    ]
    if not _tied(table, "price"):
        units = [table.texts(index)[0] for index in table.textual() if mentions(headers[index], "unit")]
        if not priced and (loads or any(map(_is_load, units))):
            text = f"This seems to be load, and not prices. Its columns are: {table.labels()}."
            refuse(table.name, "swapped_sheets", text, _SWAP, *_each_as(table, "price", table.numeric()))
        buying = [index for index in table.numeric() if index not in selling + loads]
        found = [
            index for index in buying if index in priced or not mentions(headers[index], "other")
        ] or buying
        gross = [index for index in found if mentions(headers[index], "with_tax") and index in priced]
        if len(found) > len(gross) == 1 and not any(
            mentions(headers[index], "fee") for index in found if index not in gross
        ):
            found = gross
            notes.add(
                "assumed_column", f"{table.name}: the price is {table.labels(gross)}, which includes taxes."
            )
        _tie(table, "price", found)
    if selling and not _tied(table, "export_price"):
        _tie(table, "export_price", selling)


def _is_load(header: str) -> bool:
    if is_price(header) or currency_in(header):
        return False
    return bool(unit_in(header, "load")) or (mentions(header, "import") and not mentions(header, "from_grid"))


def _tie(table: Table, name: str, found: list[int], strays: list[int] | None = None) -> None:
    """The one column, or the registers of one meter, which add up. Otherwise it asks."""
    is_load = table.role != "prices"
    if is_load:
        found = _without_powers_beside_energy(table, found)
    is_one = len(found) == 1 or (is_load and are_registers([table.headers[index] for index in found]))
    if is_one and not strays:
        for index in found:
            table.adopt(index, name)
        return
    candidates = found + (strays or [])
    if not candidates and any(mentions(header, "irradiance") for header in table.headers):
        refuse(
            table.name, "missing_column", "This is irradiance, and not what a plant makes. Give kW or kWh."
        )
    choices = _each_as(table, name, (strays or []) if is_one else candidates or table.numeric())
    if is_one:
        choices.insert(0, table.read_as(name, found, f"{table.labels(found)} alone"))
    is_sum = is_load or any(mentions(table.headers[index], "fee") for index in candidates)
    if len(candidates) > 1 and is_sum:
        choices.insert(0, table.read_as(name, candidates, f"The sum of {table.labels(candidates)}"))
    text = f"Which columns hold the {_WHAT[name]}?" if choices else f"No column holds the {_WHAT[name]}."
    code = "ambiguous" if choices else "missing_column"
    refuse(table.name, code, f"{text} The columns are: {table.labels()}.", *choices)


def _each_as(table: Table, name: str, indices: list[int]) -> list[Choice]:
    return [table.read_as(name, index, f"{table.label(index)} is the {_WHAT[name]}") for index in indices]


def _without_powers_beside_energy(table: Table, found: list[int]) -> list[int]:
    """Of "kWh" and "kW" under one title the energy, since the power may be each row's highest."""
    units = [unit_in(table.headers[index], "load") for index in found]
    titles = {
        tuple(word for word in words_of(table.headers[index]) if not unit_in(word, "load")) for index in found
    }
    energies = [index for index, unit in zip(found, units, strict=True) if is_energy(unit)]
    return energies if all(units) and len(titles) == len(energies) == 1 else found


def _ask_direction(table: Table, index: int, question: str) -> NoReturn:
    choices = [
        table.read_as("base_load", index, "It is load"),
        table.read_as("generation", index, "It is generated or fed out"),
    ]
    if len(table.numeric()) > 1:
        choices.append(table.read_as("ignore", index, "Leave it out"))
    table.ask(index, question, *choices)


def _ask_about_hints_at_export(table: Table, index: int) -> None:
    """Some utilities give feed-in the header of consumption, or none, and tell only elsewhere."""
    is_neutral = flow_of(table.headers[index]) == "neutral"
    # Beside a header that says consumption, "Solar" may well be part of a firm's name.
    hints = {"export", "production"} if is_neutral else {"export"}
    above = [(_OF_THE_FILE if is_neutral else _ANY_EXPORT).sub("", text) for text in table.above()]
    flows = {flow_of(text): text for text in (_ANY_EXPORT.sub("", table.name), *above)}
    if (said := hints & flows.keys()) and "import" not in flows:
        _ask_direction(table, index, f"The file says {quoted(flows[min(said)])}. Is this load?")
    for labels in map(table.texts, table.textual()):
        if len(labels) == 1 and flow_of(labels[0]) == "unclear":
            _ask_direction(table, index, f"The rows say {quoted(labels[0])}. Is this load?")
