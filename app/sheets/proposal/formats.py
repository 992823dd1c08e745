"""The formats in `formats.toml`."""

import tomllib
from dataclasses import dataclass, field
from importlib.resources import files

from peakless.app.sheets.columns.words import title_of
from peakless.app.sheets.layout import Role, Timing


@dataclass(frozen=True)
class Format:
    """What is known of a supplier's files. The one without headers knows nothing."""

    headers: list[str] = field(default_factory=list)
    is_json: bool = False  # whether only a JSON document is known by them
    role: Role | None = None
    value: str = "#"  # which is no header
    units: dict[str, str] = field(default_factory=dict)
    times: Timing | None = None
    zone: str = ""

    def unit_of(self, header: str) -> str | None:
        title = title_of(header)
        return next((unit for start, unit in self.units.items() if title.startswith(title_of(start))), None)


_TABLE = tomllib.loads(files(__package__).joinpath("formats.toml").read_text(encoding="utf-8"))
_FORMATS = [Format(**entry) for entry in _TABLE.values()]


def format_of(headers: list[str], is_json: bool) -> Format:
    titles = set(map(title_of, headers))
    for known in _FORMATS:
        if titles.issuperset(map(title_of, known.headers)) and (is_json or not known.is_json):
            return known
    return Format()
