"""The fields that say how a job, a store or a heater is connected."""

from typing import Annotated, Any

from pydantic import Field

from peakless.schema.fields import Flag, Int32, Name, Phase

Phases = Annotated[
    Annotated[list[Phase], Field(min_length=1, max_length=3)] | None,
    Field(
        description="The site's phases over which its power is spread evenly; by default all three.",
        examples=[[2]],
    ),
]
LineToLine = Annotated[
    Flag, Field(description="With two `phases`: whether it hangs between them, and not from each to neutral.")
]
FeederId = Annotated[Name | None, Field(description="The feeder that it hangs on; by default the site.")]
ChargerId = Annotated[
    Name | None, Field(description="The charger that it is plugged into.", examples=["wallbox-3"])
]


def _without_default(schema: dict[str, Any]) -> None:
    schema.pop("default", None)


# Generated clients send a schema's defaults unasked, and a stated connector makes a store a car.
ConnectorId = Annotated[
    Int32,
    Field(
        description="Its connector on the charger: 1 if only `charger_id` is given.",
        json_schema_extra=_without_default,
    ),
]
