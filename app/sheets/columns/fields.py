"""What a column can mean: the fields of each kind of sheet, and the field that a header stands for."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.units import UNITS, says_nothing, unit_in, unit_of
from peakless.app.sheets.columns.words import (
    BRACKETS,
    LONGEST_HEADER,
    VOCABULARY,
    joined,
    phrases,
    title_of,
    words_of,
)
from peakless.app.sheets.values.moments import zone_named

Kind = Literal[
    "text", "names", "flag", "number", "whole", "phases", "time",
    "power", "energy", "duration", "percent", "load", "price",
]  # fmt: skip
WEAK_RANK = 10_000  # from here on a title gives way to any other
_LONGEST_TITLE = 6  # words
# The lists under `window` in the vocabulary that make up a field's titles.
_WINDOW_TITLES = {
    "earliest_start": ("opens", "time"),
    "deadline": ("closes", "time"),
    "start_date": ("opens", "date"),
    "end_date": ("closes", "date"),
}


@dataclass(frozen=True)
class Field:
    name: str  # in a request, where there is one
    kind: Kind

    @property
    def stem(self) -> str:
        """The name without its unit."""
        return self.name.removesuffix("_kwh").removesuffix("_kw").removesuffix("_minutes")

    @cached_property
    def ranks(self) -> dict[str, int]:
        """The headers that stand for it, without their units. The surest has rank 0."""
        sure = [*_listed("titles", self.name), *_window_titles(self.name)] or [title_of(self.name)]
        ranked = [*enumerate(sure), *enumerate(_listed("weak_titles", self.name), start=WEAK_RANK)]
        return {title: rank for rank, title in reversed(ranked)}


def _listed(section: str, name: str) -> list[str]:
    return [title_of(phrase) for phrase in phrases(VOCABULARY[section].get(name, "")) if phrase]


def _window_titles(name: str) -> list[str]:
    if name not in _WINDOW_TITLES:
        return []
    end, part = _WINDOW_TITLES[name]
    events, nouns = _listed("window", end), _listed("window", part)
    pairs = [(f"{a}{b}", f"{a}s{b}", f"{b}{a}") for a, b in product(events, nouns)]
    return [*(events if part == "time" else ()), *(title for titles in pairs for title in titles)]


def _fields(**names: str) -> tuple[Field, ...]:
    return tuple(Field(name, kind) for kind, listed in names.items() for name in listed.split())  # type: ignore[arg-type]


JOB_FIELDS = _fields(
    text="id modes setup_class charger_id",
    power="power_kw profile_kw max_power_kw min_power_kw power_step_kw current_kw",
    energy="energy_kwh delivered_kwh stated_energy_kwh battery_kwh",
    duration="duration_minutes min_run_minutes running_minutes setup_minutes",
    percent="arrival_soc target_soc charging_efficiency",
    time="earliest_start deadline start_date end_date date fixed_start preferred_start stated_deadline",
    flag="interruptible required splittable line_to_line",
    number="value priority",
    whole="max_starts connector_id",
    names="after feeders",
    phases="phases phase phase_count",
)
_SERIES_TIMES = "time until date end_date"
LOAD_FIELDS = _fields(load="base_load generation", time=_SERIES_TIMES)
PRICE_FIELDS = _fields(price="price export_price", time=_SERIES_TIMES)
# By the role of a file, which is also its form field and its flag.
FIELDS = {
    "jobs": JOB_FIELDS,
    "past_jobs": JOB_FIELDS,
    "base_load": LOAD_FIELDS,
    "solar": LOAD_FIELDS,
    "prices": PRICE_FIELDS,
}
_OF_BARE_UNIT = ("energy_kwh", "power_kw", "duration_minutes")


@dataclass(frozen=True)
class Meaning:
    field: Field
    rank: int = 0  # below 0 where the user chose it
    unit: str | None = None  # as written, so it may not be one of UNITS
    zone: ZoneInfo | None = None
    unit_chosen: bool = False
    zone_chosen: bool = False


def field_named(name: str, fields: tuple[Field, ...]) -> Field:
    return next(field for field in fields if field.name == name)


def meaning_of(header: str, fields: tuple[Field, ...]) -> Meaning | None:
    """The field whose title the header is, with the unit or zone before or after it."""
    if len(header) > LONGEST_HEADER:
        return None
    header = unicodedata.normalize("NFKC", header)
    words = words_of(BRACKETS.sub(" ", header))
    bracketed = " ".join(BRACKETS.findall(header)).strip()
    cuts = [(words[:cut], words[cut:]) for cut in range(min(len(words), _LONGEST_TITLE), 0, -1)]
    for title, rest in [*cuts, (words[1:], words[:1])]:
        for field in fields:
            rank = field.ranks.get(joined(title))
            if rank is not None and _fits(field, rank, " ".join(rest), bracketed):
                return qualified(Meaning(field, rank), " ".join(rest) or bracketed)
    return _run_together("".join(words), fields) or _bare_unit(header, fields)


def _fits(field: Field, rank: int, rest: str, bracketed: str) -> bool:
    if rest:
        return bool(unit_of(rest, field.kind) or _zone(rest, field))
    if field.kind in UNITS:  # "Charger (kW)" is a power, and "Charger" is not
        is_vague = rank >= WEAK_RANK or field.name == "battery_kwh"
        return not is_vague or unit_of(bracketed, field.kind) is not None
    return rank < WEAK_RANK or not unit_of(bracketed, "load")


def _run_together(title: str, fields: tuple[Field, ...]) -> Meaning | None:
    """For headers like "powerkw"."""
    for field in fields:
        for unit in (*UNITS.get(field.kind, ()), "min", "mins"):
            rank = field.ranks.get(title.removesuffix(unit)) if title.endswith(unit) else None
            if rank is not None and len(unit) > 1 and unit_of(unit, field.kind):
                return qualified(Meaning(field, rank), unit)
    return None


def _bare_unit(header: str, fields: tuple[Field, ...]) -> Meaning | None:
    for field in fields:
        if field.name in _OF_BARE_UNIT and len(header) > 1 and (unit := unit_of(header, field.kind)):
            return Meaning(field, 2 * WEAK_RANK, unit)
    return None


def _zone(text: str, field: Field) -> ZoneInfo | None:
    return zone_named(text) if field.kind == "time" else None


def qualified(meaning: Meaning, qualifier: str) -> Meaning:
    """With the unit or the time zone that the qualifier names."""
    field = meaning.field
    names_a_unit = field.kind in UNITS and not says_nothing(qualifier)
    unit = (unit_of(qualifier, field.kind) or qualifier) if names_a_unit else None
    return Meaning(field, meaning.rank, unit, _zone(qualifier, field))


def as_field(header: str, field: Field) -> Meaning:
    """A header of any wording as this field, with the unit or zone that it holds: "El_kWh", "HourUTC"."""
    header = unicodedata.normalize("NFKC", header[:LONGEST_HEADER])
    bracketed = BRACKETS.findall(header)
    if field.kind != "time":
        units = (unit_in(text, field.kind) for text in (header, *bracketed))
        return Meaning(field, unit=next(filter(None, units), None))
    has_offset = any(sign in header.upper().partition("UTC")[2][:2] for sign in "+-")
    in_utc = [] if has_offset else [word for word in words_of(header) if word == "utc"]
    return Meaning(field, zone=next(filter(None, map(zone_named, (*bracketed, *in_utc))), None))
