"""Which way the energy flows that a header, or a row's label, speaks of."""

import re
from typing import Literal

from peakless.app.sheets.columns.units import currency_in, unit_in
from peakless.app.sheets.columns.words import mentions, words_of

Flow = Literal["import", "export", "production", "net", "unclear", "neutral", "price", "other"]

OUTWARDS: tuple[Flow, ...] = ("export", "production")
# A meter's registers by their OBIS code or their letter: 1.8.0 and A+ count import, 2.8.0 and A- export.
_REGISTER = re.compile(
    r"(?<![\d.])([1-8])\.(?:[4-9]|29)\.\d(?![\d.])|(?<!\w)[AP]([-+])(?!\w)|(?<!\S)([-+])[AP](?!\w)"
)
_PER_UNIT = re.compile(r"(/|\bper|\bpro|\bje|\bpar|\bpor)[ _]?[km]wh", re.IGNORECASE)
_REGISTER_FLOWS: dict[str, Flow] = {"1": "import", "+": "import", "2": "export", "-": "export"}


def _is_priced(header: str) -> bool:
    """Whether the header names money for each kWh or MWh."""
    unit = unit_in(header, "price") or ""
    is_named = mentions(header, "price") and not mentions(header, "register")  # not "Import tariff 1 (kWh)"
    return bool(_PER_UNIT.search(header)) or unit.startswith("cent") or (bool(unit) and is_named)


def is_price(header: str) -> bool:
    """Whether the header may be that of a price, with or without its unit."""
    has_unit = bool(currency_in(header) and unit_in(header, "price"))
    return has_unit or _is_priced(header) or mentions(header, "price")


def flow_of(text: str) -> Flow:
    """What a header or a row's label says of its values."""
    has_unit = unit_in(text, "load") is not None
    is_named_price = mentions(text, "price") and not has_unit and not mentions(text, "register")
    if _is_priced(text) or currency_in(text) or is_named_price:
        return "other" if mentions(text, "other") and not _is_priced(text) else "price"
    if mentions(text, "never_load", "irradiance") or (mentions(text, "other") and not has_unit):
        return "other"
    if register := _REGISTER.search(text):
        return _REGISTER_FLOWS.get(next(filter(None, register.groups())), "other")
    inwards, outwards = mentions(text, "import"), mentions(text, "export")
    if inwards and outwards:
        return "unclear"
    if outwards:
        return "production" if mentions(text, "production") else "export"
    if mentions(text, "net") and not mentions(text, "from_grid"):
        return "net"
    return "import" if inwards else "unclear" if mentions(text, "either_way") else "neutral"


def are_registers(texts: list[str]) -> bool:
    """Whether these are the registers of one meter, as "Import T1" and "Import T2" are."""
    rests = {
        tuple(
            word for word in words_of(text) if not mentions(word, "register", "phase") and word not in "abc"
        )
        for text in texts
    }
    is_each_marked = all(
        mentions(text, "register", "phase")
        and (flow_of(text) != "neutral" or mentions(text, "price", "phase"))
        for text in texts
    )
    return len(texts) == len(set(texts)) > 1 and len(rests) == 1 and is_each_marked
