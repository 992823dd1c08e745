"""Units, and how to find one in a header, a cell or a line of words."""

from functools import lru_cache

from peakless.app.sheets.columns.words import words_of

_POWER = {"w": 0.001, "kw": 1.0, "mw": 1000.0}
_ENERGY = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
# By kind of field: the factor that gives kW, kWh, minutes, money a kWh or percent.
UNITS: dict[str, dict[str, float]] = {
    "power": _POWER,
    "energy": _ENERGY,
    "duration": {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0},
    "load": _POWER | _ENERGY,
    "price": {"kwh": 1.0, "mwh": 0.001, "cent_kwh": 0.01, "cent_mwh": 0.00001},
    "percent": {"%": 1.0},
}
_SPELLINGS = {
    "w": "watt watts",
    "kw": "kilowatt kilowatts kwhh",  # Nordic meters write kWh/h
    "mw": "megawatt megawatts mwhh",
    "wh": "watthours wattstunden",
    "kwh": "kilowatthour kilowatthours kilowattstunde kilowattstunden kilowattuur kilowattheures",
    "mwh": "megawatthour megawatthours megawattstunde",
    "seconds": "s sec secs second sek sekunden",
    "minutes": "m min mins minute minuten minutos minutter minuter",
    "hours": "h hr hrs hour std stunden heures uur uren horas timer timmar",
    "%": "percent pct prozent procent prosent",
}
_SPELT = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CENTS = (
    "c ct cts cent cents eurocent eurocents centime centimes centimos p pence ore oere rp rappen snt gr ¢"
)
_MINOR_UNITS = frozenset(_CENTS.split())
_SYMBOLS = {"€": "EUR", "£": "GBP", "euro": "EUR", "euros": "EUR"}
_CODES = "EUR USD GBP CHF NOK SEK DKK PLN CZK HUF AUD CAD NZD JPY INR"
_CURRENCIES = _SYMBOLS | {code.lower(): code for code in _CODES.split()}
_FILLERS = {"in", "en", "i", "per", "pro", "je", "par", "por", "pr", "$", "kr", *_CURRENCIES}
# By kind of field: the units that a question offers, and how it names them.
LABELS = {
    "power": {"kw": "kW", "w": "W"},
    "energy": {"kwh": "kWh", "wh": "Wh"},
    "load": {"kw": "kW", "w": "W", "kwh": "kWh", "wh": "Wh"},
    "duration": {"minutes": "Minutes", "hours": "Hours", "seconds": "Seconds"},
    "price": {"mwh": "Per MWh", "cent_kwh": "Cents, pence or øre per kWh", "kwh": "Per kWh"},
    "percent": {"percent": "Percent"},
}


def is_energy(unit: str | None) -> bool:
    """Whether this key of `UNITS` measures energy, and not power."""
    return unit in _ENERGY


def says_nothing(text: str) -> bool:
    """Whether the text holds no more than a currency."""
    return _FILLERS.issuperset(words_of(text))


@lru_cache(maxsize=1024)
def unit_of(text: str, kind: str) -> str | None:
    """The key in `UNITS` that the whole text names, if any."""
    words = [word for word in words_of(text) if word not in _FILLERS]
    minor = kind == "price" and bool(words) and words[0] in _MINOR_UNITS
    spelt = "".join(words[minor:])
    unit = _SPELT.get(spelt, spelt)
    unit = f"cent_{unit or 'kwh'}" if minor else unit
    return unit if unit in UNITS.get(kind, {}) else None


def unit_in(text: str, kind: str) -> str | None:
    """The one unit that the text names anywhere: "Grundlast kWh je Viertelstunde"."""
    words = [word for word in words_of(text) if word not in _FILLERS]
    found, position = set(), 0
    while position < len(words):
        # The longer reading wins: "ct kWh", "kilowatt hours".
        size = 2 if unit_of(" ".join(words[position : position + 2]), kind) else 1
        phrase = " ".join(words[position : position + size])
        # A lone letter is a unit only at the end, as in "Load_W".
        if (unit := unit_of(phrase, kind)) and (len(phrase) > 1 or position == len(words) - 1):
            found.add(unit)
        position += size
    if found == {"cent_kwh", "kwh"}:
        return "cent_kwh"
    return found.pop() if len(found) == 1 else None


def currency_in(text: str) -> str | None:
    """The code of the one currency that the text names."""
    codes = set(filter(None, map(_CURRENCIES.get, words_of(text))))
    return codes.pop() if len(codes) == 1 else None
