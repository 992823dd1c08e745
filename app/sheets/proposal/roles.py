"""What a file is for, where the user has not said."""

from peakless.app.sheets.columns.fields import JOB_FIELDS, meaning_of
from peakless.app.sheets.columns.units import currency_in
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.files.grids import Grid, as_text
from peakless.app.sheets.layout import Role
from peakless.app.sheets.proposal.flows import flow_of, is_price
from peakless.app.sheets.proposal.formats import format_of
from peakless.app.sheets.tables.header import is_words

# No series has any of these sets of columns.
_OF_JOBS = (
    {"power_kw", "duration_minutes"},
    {"max_power_kw", "energy_kwh", "id"},
    {"battery_kwh"},
    {"profile_kw"},
    {"modes"},
)
_NEEDS = {"energy_kwh", "duration_minutes", "delivered_kwh", "arrival_soc"}


def role_of(grid: Grid) -> Role | None:
    """By the words in its first rows, or else in its name. None if they do not tell."""
    texts = list({as_text(cell) for _, cells in grid.head for cell in cells if is_words(cell)})
    if known := format_of(texts, grid.is_json).role:
        return known
    name = grid.name.replace("_", " ")
    fields = {meaning.field for text in texts if (meaning := meaning_of(text, JOB_FIELDS))}
    is_named = fields & _NEEDS and any(mentions(text, "jobs") for text in (*texts, name))
    if is_named or any(map(fields.issuperset, _OF_JOBS)):
        return "past_jobs" if mentions(name, "past") else "jobs"
    # A meter's export may well have a column "Tariff", but no price with its unit.
    is_meter = any(mentions(text, "meter", "phase") for text in texts)
    for words in (texts, [name]):
        flows = set(map(flow_of, words))
        if flows & {"import", "net"}:
            return "base_load"
        if any(is_price(text) and (currency_in(text) or not is_meter) for text in words):
            return "prices"
        if "production" in flows:
            return "solar"
        if is_meter or (words is texts and "export" in flows):
            return "base_load"
    return "base_load" if mentions(name, "meter") else None
