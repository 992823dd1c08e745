"""The kinds of value that a request is made of, and the base of its models."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from peakless.schema import limits


def _whole(least: int, most: int) -> tuple[Any, ...]:
    """Annotates an integer. JSON does not tell 15 from 15.0, and spreadsheets write the second."""
    as_integer = BeforeValidator(lambda given: int(given) if _is_whole_float(given) else given)
    return Field(strict=True, ge=least, le=most), as_integer


def _is_whole_float(given: Any) -> bool:
    return isinstance(given, float) and given.is_integer()


# Strict, since a number sent as "11" or true is more often a fault in the caller than a wish.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=limits.MAX_NAME_LENGTH)]
# Text and not `date-time`: the offset and the seconds may be left out.
Time = Annotated[str, Field(strict=True, max_length=64)]

Power = Annotated[Number, Field(gt=0, le=limits.MAX_KW)]
PowerOrZero = Annotated[Number, Field(ge=0, le=limits.MAX_KW)]
NetPower = Annotated[Number, Field(ge=-limits.MAX_KW, le=limits.MAX_KW)]
EnergyOrZero = Annotated[Number, Field(ge=0, le=limits.MAX_KWH)]
NetEnergy = Annotated[Number, Field(ge=-limits.MAX_KWH, le=limits.MAX_KWH)]
Minutes = Annotated[Number, Field(gt=0, le=limits.MAX_MINUTES)]
MinutesOrZero = Annotated[Number, Field(ge=0, le=limits.MAX_MINUTES)]
Price = Annotated[Number, Field(ge=-limits.MAX_MONEY, le=limits.MAX_MONEY)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_MONEY)]

SlotMinutes = Annotated[int, *_whole(1, limits.MAX_SLOT_MINUTES)]
Step = Annotated[int, *_whole(1, limits.MAX_MINUTES)]
Stations = Annotated[int, *_whole(1, limits.MAX_JOBS)]
Threads = Annotated[int, *_whole(1, limits.MAX_THREADS)]
Iterations = Annotated[int, *_whole(0, 10**15)]
Phase = Annotated[int, *_whole(1, 3)]
Days = Annotated[int, *_whole(1, limits.MAX_BILLED_DAYS)]
Connectors = Annotated[int, *_whole(1, limits.MAX_CONNECTORS)]
ProfilePeriods = Annotated[int, *_whole(1, limits.MAX_SLOTS)]
Int32 = Annotated[int, *_whole(0, 2**31 - 1)]


class RequestModel(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)  # a small plan uses few of the models

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_flood_of_fields(cls, given: Any) -> Any:
        # pydantic would build an error for each of them.
        if isinstance(given, dict) and len(given) > limits.MAX_OBJECT_FIELDS:
            raise PydanticCustomError("too_many_fields", "has far more fields than there are")
        return given
