"""What a sheet lacks. Each option is a form field of `POST /v1/sheets` and a flag of `peakless plan`."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails, from_json

from peakless.app.sheets.faults import BadCell, quoted
from peakless.app.sheets.layout import Extend, Layout, Role
from peakless.app.sheets.values.numbers import Numbers
from peakless.model.problem import Objective
from peakless.schema import FieldError, InvalidRequest
from peakless.schema.limits import MAX_ERRORS, MAX_SLOT_MINUTES


@dataclass(frozen=True)
class Upload:
    """A file's name, for messages, and its bytes."""

    name: str
    content: bytes


# The files of a request, by their form field.
FILES = {
    "jobs": "A CSV or xlsx sheet of jobs, or a JSON request.",
    "base_load": "A sheet of the site's fixed load over time, such as a meter's export.",
    "prices": "A sheet or JSON list of prices over time.",
    "solar": "A sheet of generation over time, which the plan may curtail.",
    "past_jobs": "A sheet of earlier jobs, which tell what is still to come.",
}


_SPELT = {"limit": "s", "percent": "%"}  # units, by the last word of an option


def _as_typed(value: object, option: ValidationInfo) -> object:
    """250,5 and 1 250 are numbers, and so is 250 kW where the option is in kW."""
    if not isinstance(value, str):
        return value
    try:
        number, unit = Numbers(None, None, tuple).read(value.strip())
    except BadCell as fault:
        raise ValueError(f"{quoted(value)} {str(fault).partition(' Which')[0].rstrip('.')}") from None
    own_unit = str(option.field_name).rpartition("_")[2]
    if unit.lower() not in ("", _SPELT.get(own_unit, own_unit)):
        raise ValueError(f"{quoted(unit)} is not this field's unit. Write the number alone")
    return number


def _parsed(value: object) -> object:
    return from_json(value) if isinstance(value, str | bytes) else value


Number = Annotated[float, BeforeValidator(_as_typed)]


def _texts(description: str) -> Any:
    return Field(default_factory=list, max_length=100, description=description)


class SheetOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: str | None = Field(None, description="A label for the plan.")
    start: str | None = Field(
        None, description="Start of the horizon, or `now`. Default: the first window's."
    )
    end: str | None = Field(None, description="End of the horizon. Default: the last deadline.")
    timezone: str | None = Field(None, description="IANA zone of the times that have no offset.")
    slot_minutes: int | None = Field(
        None, ge=1, le=MAX_SLOT_MINUTES, description="Length of a slot. Default 15."
    )
    objective: Objective | None = Field(None, description="What to optimise. Default `peak`.")
    skip_unschedulable: bool | None = Field(None, description="Serve what fits, if not everything does.")
    best_effort: bool | None = Field(None, description="Always give a schedule, and share out what is short.")
    prefer: Literal["flat", "early"] | None = Field(None, description="Which of equally good schedules.")
    offers: list[str] = _texts("Windows for offers of flexibility, each as START/END in ISO 8601.")
    time_limit: Number | None = Field(None, description="Seconds to solve for.")
    algorithm: str | None = Field(None, description="A name from `GET /v1/algorithms`.")

    capacity_kw: Number | None = Field(None, description="The site's limit.")
    export_capacity_kw: Number | None = Field(None, description="The most that the site may feed out.")
    max_concurrent: int | None = Field(None, description="How many jobs may run at once.")
    max_current_a: Number | None = Field(None, description="The main fuse, on each phase.")
    max_unbalance_a: Number | None = Field(None, description="The most by which two phases may differ.")
    voltage_v: Number | None = Field(None, description="From a phase to neutral. Default 230.")
    peak_so_far_kw: Number | None = Field(None, description="A peak below which nothing is gained.")

    battery_kwh: Number | None = Field(None, description="The size of the site's battery.")
    battery_kw: Number | None = Field(None, description="The most that it charges or discharges at.")
    battery_initial_kwh: Number | None = Field(
        None, description="Its level at the start, and the least at the end. Default: empty."
    )
    battery_min_kwh: Number | None = Field(None, description="The level that it never goes below.")
    battery_efficiency: Number | None = Field(
        None, gt=0, le=1, description="The share of a round trip that comes back. Default 0.9."
    )
    battery_wear_per_kwh: Number | None = Field(None, description="What each kWh that it feeds out costs.")

    currency: str | None = Field(None, description="A label for costs. Default: the one that prices name.")
    demand_charge_per_kw: Number | None = Field(None, description="The price of the peak.")
    billed_peak_kw: Number | None = Field(None, description="The peak that is paid for already.")
    demand_interval_minutes: int | None = Field(None, description="The bill takes means over 15, 30 or 60.")
    interval_kwh_so_far: Number | None = Field(None, description="What the running interval holds already.")
    top_days: int | None = Field(None, description="The bill takes the mean of so many daily peaks.")
    past_day_peaks_kw: list[Number] = _texts("The peaks of the billing period's earlier days.")

    fee_per_kwh: Number | None = Field(None, description="Added to each price of import in `prices`.")
    vat_percent: Number | None = Field(None, ge=0, le=100, description="Added to those prices, with the fee.")
    charging_efficiency: Number | None = Field(
        None, gt=0, le=1, description="For jobs with a battery's size and state of charge. Default 0.9."
    )

    layout: Annotated[dict[Role, Layout], BeforeValidator(_parsed)] = Field(
        {}, description="JSON that holds, by a file's field, its `layout` from an earlier reply, or a part."
    )
    column: list[str] = _texts(
        "`FIELD=HEADER`, such as `energy_wh=TotalEnergy`. `ignore=HEADER` leaves a column out. "
        "A file's field in front, as in `prices:ends=Time`, limits it to that file."
    )
    default: list[str] = _texts("`FIELD=VALUE` for jobs that lack it, such as `max_power_kw=11`.")
    where: list[str] = _texts("`HEADER=VALUE` keeps only those rows, such as `PriceArea=DK1`.")
    base_load_from: str | None = Field(None, description="Use the base load from this time on instead.")
    prices_from: str | None = Field(None, description="Use the prices from this time on instead.")
    solar_from: str | None = Field(None, description="Use the generation from this time on instead.")
    extend: Extend | None = Field(None, description="How to fill a series that ends before the horizon does.")
    fill_gaps: bool = Field(False, description="Hold a series' last value through its gaps.")
    swap_sheets: bool = Field(False, description="Read `base_load` as the prices, and the other way round.")
    skip_bad_rows: bool = Field(False, description="Leave out, and list, job rows that cannot be read.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="How to read 03/04/2026.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark, for 1,250.")
    encoding: str | None = Field(None, description="Of text files that are not Unicode, such as `cp1251`.")
    worksheet: str | None = Field(None, description="The workbook's tab that holds the jobs.")


LISTS = frozenset(name for name, field in SheetOptions.model_fields.items() if field.default_factory)


def options_from(given: dict[str, Any]) -> SheetOptions:
    """Validates form fields or flags. Raises `InvalidRequest`."""
    try:
        return SheetOptions.model_validate(given)
    except ValidationError as invalid:
        raise InvalidRequest([_option_error(error) for error in invalid.errors()[:MAX_ERRORS]]) from None


def _option_error(error: ErrorDetails) -> FieldError:
    name, *inside = (str(step)[:100] for step in error["loc"])
    message = error["msg"].removeprefix("Value error, ")
    if name == "layout" and inside:
        message = f"{'.'.join(inside)}: {message}"
    if name not in SheetOptions.model_fields:
        nearest = get_close_matches(name, SheetOptions.model_fields, n=1, cutoff=0)[0]
        message = f"There is no such option. The nearest is {nearest}"
    return FieldError(path=name, job_id=None, code="bad_option", message=f"{message}.")
