"""What a column can mean: the fields of each kind of sheet, and the field that a header stands for."""

import unicodedata
from functools import cache
from itertools import product
from typing import NamedTuple
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.units import UNITS, says_nothing, unit_in, unit_of
from peakless.app.sheets.columns.words import BRACKETS, LONGEST_HEADER, joined, listed, title_of, words_of
from peakless.app.sheets.values.moments import zone_named

Fields = dict[str, str]  # by a field's name, the kind of its cells

WEAK_RANK = 10_000  # from here on a title gives way to any other
_LONGEST_TITLE = 6  # words
# The lists under `window` in the vocabulary that make up a field's titles.
_WINDOW_TITLES = {
    "earliest_start": ("opens", "time"),
    "deadline": ("closes", "time"),
    "start_date": ("opens", "date"),
    "end_date": ("closes", "date"),
}
_OF_BARE_UNIT = ("energy_kwh", "power_kw", "duration_minutes")


def _fields(**by_kind: str) -> Fields:
    return {name: kind for kind, names in by_kind.items() for name in names.split()}


JOB_FIELDS = _fields(
    text="id modes setup_class charger_id",
    power="power_kw profile_kw max_power_kw min_power_kw power_step_kw current_kw taper_end_kw",
    energy="energy_kwh delivered_kwh stated_energy_kwh battery_kwh optional_kwh taper_from_kwh "
    "target_energy_kwh",
    duration="duration_minutes min_run_minutes running_minutes setup_minutes min_pause_minutes "
    "paused_minutes",
    percent="arrival_soc target_soc taper_from_soc charging_efficiency",
    time="earliest_start deadline start_date end_date date fixed_start preferred_start stated_deadline "
    "target_time",
    flag="interruptible required splittable line_to_line",
    number="value priority optional_value_per_kwh",
    whole="max_starts connector_id",
    names="after feeders",
    phases="phases phase phase_count",
)
LOAD_FIELDS = _fields(load="base_load generation", time="time until date end_date")
PRICE_FIELDS = _fields(price="price export_price", time="time until date end_date")
ALL_FIELDS = JOB_FIELDS | LOAD_FIELDS | PRICE_FIELDS
# By the role of a file, which is also its form field and its flag.
FIELDS = {
    "jobs": JOB_FIELDS,
    "past_jobs": JOB_FIELDS,
    "base_load": LOAD_FIELDS,
    "solar": LOAD_FIELDS,
    "prices": PRICE_FIELDS,
}


class Meaning(NamedTuple):
    field: str
    rank: int
    unit: str | None  # as written, so it may not be one of UNITS
    zone: ZoneInfo | None


@cache
def ranks(field: str) -> dict[str, int]:
    """The headers that stand for it, without their units. The surest has rank 0."""
    sure = listed("titles", field)
    if field in _WINDOW_TITLES:
        end, part = _WINDOW_TITLES[field]
        events = listed("window", end)
        sure += events if part == "time" else []
        for event, noun in product(events, listed("window", part)):
            sure += [event + noun, f"{event}s{noun}", noun + event]
    ranked = [*enumerate(sure or [title_of(field)]), *enumerate(listed("weak_titles", field), WEAK_RANK)]
    return {title: rank for rank, title in reversed(ranked)}


def meaning_of(header: str, fields: Fields) -> Meaning | None:
    """The field whose title the header is, with the unit or zone before or after it."""
    if len(header) > LONGEST_HEADER:
        return None
    header = unicodedata.normalize("NFKC", header)
    words = words_of(BRACKETS.sub(" ", header))
    bracketed = " ".join(BRACKETS.findall(header)).strip()
    cuts = [(words[:cut], words[cut:]) for cut in range(min(len(words), _LONGEST_TITLE), 0, -1)]
    cuts.append((words[1:], words[:1]))
    letters = "".join(words)  # as in "powerkw"
    cuts += [([letters[:-size]], [letters[-size:]]) for size in range(2, len("seconds") + 1)]
    for (title, rest), field in product([(joined(title), " ".join(rest)) for title, rest in cuts], fields):
        rank = ranks(field).get(title)
        if rank is not None and _fits(field, rank, rest, bracketed):
            return _qualified(field, rank, rest or bracketed)
    for field in _OF_BARE_UNIT:
        if field in fields and len(header) > 1 and unit_of(header, fields[field]):
            return _qualified(field, 2 * WEAK_RANK, header)
    return None


def _fits(field: str, rank: int, rest: str, bracketed: str) -> bool:
    kind = ALL_FIELDS[field]
    if rest:
        return bool(unit_of(rest, kind) or (kind == "time" and zone_named(rest)))
    if kind in UNITS:  # "Charger (kW)" is a power, and "Charger" is not
        return (rank < WEAK_RANK and field != "battery_kwh") or unit_of(bracketed, kind) is not None
    return rank < WEAK_RANK or not unit_of(bracketed, "load")


def _qualified(field: str, rank: int, qualifier: str) -> Meaning:
    kind = ALL_FIELDS[field]
    unit = (unit_of(qualifier, kind) or qualifier) if kind in UNITS and not says_nothing(qualifier) else None
    return Meaning(field, rank, unit, zone_named(qualifier) if kind == "time" else None)


def as_field(header: str, field: str) -> Meaning:
    """A header of any wording as this field, with the unit or zone that it holds: "El_kWh", "HourUTC"."""
    kind = ALL_FIELDS.get(field, "")
    bracketed = BRACKETS.findall(header[:LONGEST_HEADER])
    units = (unit_in(text, kind) for text in (header, *bracketed))
    has_offset = {"+", "-"} & set(header.upper().partition("UTC")[2][:2])
    in_utc = ["UTC"] if "utc" in words_of(header) and not has_offset else []
    zones = map(zone_named, bracketed + in_utc) if kind == "time" else ()
    return Meaning(field, 0, next(filter(None, units), None), next(filter(None, zones), None))
