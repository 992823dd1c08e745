"""OpenADR 3.0 and 3.1 events, in the protocol's own names. Fields that no plan needs are passed over."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from peakless.schema import limits
from peakless.schema.fields import Iterations, Name, RequestModel, Time

Duration = Annotated[str, Field(strict=True, max_length=64)]
_Short = Field(fail_fast=True, max_length=limits.MAX_EVENT_PAYLOADS)
_Long = Field(fail_fast=True, max_length=limits.MAX_EVENT_VALUES)


class _Delivered(RequestModel):
    model_config = ConfigDict(extra="ignore")


class EventPeriod(_Delivered):
    """When an interval begins and how long it lasts. An event's is the default for its intervals."""

    start: Time | None = Field(default=None, description="RFC 3339.", examples=["2026-01-13T17:00:00Z"])
    duration: Duration | None = Field(default=None, description="ISO 8601.", examples=["PT1H"])
    randomizeStart: Duration | None = Field(default=None, description="Gets a warning: no start is moved.")


class EventPayload(_Delivered):
    """What an interval says."""

    type: Name = Field(description="What its values are.", examples=["IMPORT_CAPACITY_LIMIT"])
    values: Annotated[list[Any], _Long] = Field(
        description="Several values divide the interval evenly.", examples=[[40]]
    )


class EventInterval(_Delivered):
    """A span of time within an event."""

    intervalPeriod: EventPeriod | None = Field(
        default=None, description="By default it follows the interval before, for the event's usual length."
    )
    payloads: Annotated[list[EventPayload], _Short] = Field(description="What holds meanwhile.")


class EventDescriptor(_Delivered):
    """The unit of one type of payload."""

    payloadType: Name = Field(description="The type.", examples=["IMPORT_CAPACITY_LIMIT"])
    units: Name | None = Field(default=None, description="Its unit.", examples=["KW"])
    currency: Name | None = Field(default=None, description="That of a price.", examples=["EUR"])


class GridEvent(_Delivered):
    """An OpenADR 3.0 or 3.1 event, as a server delivers it."""

    priority: Iterations | None = Field(
        default=None, description="Where events overlap, the lowest number wins. None is the weakest."
    )
    duration: Duration | None = Field(
        default=None, description="Cuts its intervals short, or repeats them, to this length."
    )
    targets: Annotated[list[Any], _Long] | None = Field(
        default=None, description="Whom it is for: the feeders whose ids it names, or else the site."
    )
    payloadDescriptors: Annotated[list[EventDescriptor], _Short] | None = Field(
        default=None, description="The units of its payloads."
    )
    intervalPeriod: EventPeriod | None = Field(
        default=None, description="The start of its first interval, and the length of each."
    )
    intervals: Annotated[list[EventInterval], _Long] | None = Field(
        default=None, description="What it orders."
    )


GridEvents = Annotated[list[GridEvent], Field(fail_fast=True, max_length=limits.MAX_EVENTS)]
