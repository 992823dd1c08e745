"""The kinds of value that a request is made of, and the base of its models."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from peakless.schema import limits

# Strict, since a number sent as "11" or true is more often a fault in the caller than a wish.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=limits.MAX_NAME_LENGTH)]
# Text and not `date-time`: the offset and the seconds may be left out.
Time = Annotated[str, Field(strict=True, max_length=64)]

Power = Annotated[Number, Field(gt=0, le=limits.MAX_KW)]
PowerOrZero = Annotated[Number, Field(ge=0, le=limits.MAX_KW)]
NetPower = Annotated[Number, Field(ge=-limits.MAX_KW, le=limits.MAX_KW)]
Energy = Annotated[Number, Field(gt=0, le=limits.MAX_KWH)]
Minutes = Annotated[Number, Field(gt=0, le=limits.MAX_MINUTES)]
MinutesOrZero = Annotated[Number, Field(ge=0, le=limits.MAX_MINUTES)]
Step = Annotated[Whole, Field(ge=1, le=limits.MAX_MINUTES)]
Price = Annotated[Number, Field(ge=-limits.MAX_MONEY, le=limits.MAX_MONEY)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_MONEY)]


class RequestModel(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_flood_of_fields(cls, given: Any) -> Any:
        # pydantic would build an error for each of them.
        if isinstance(given, dict) and len(given) > limits.MAX_OBJECT_FIELDS:
            raise PydanticCustomError("too_many_fields", "has far more fields than there are")
        return given
