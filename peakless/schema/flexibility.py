"""How far a plan's load can move, and at what cost, as callers read it."""

from datetime import datetime

from pydantic import BaseModel, Field

from peakless.schema.site import CapacityLimit


class Offer(BaseModel):
    """A move of the site's load that leaves nobody shorter than in the plan. A checked schedule makes it."""

    kw: float = Field(
        description="The load moves at least this far in every slot of the window.", examples=[10]
    )
    cost: float = Field(description="What the objective loses: money, or kW of peak.", examples=[1.25])
    rebound_kw: float = Field(description="The most by which the load moves the other way at another time.")
    capacity_limits: list[CapacityLimit] = Field(description="Add these to the site's own, to order it.")


class Offers(BaseModel):
    """What the site can do in one direction."""

    most_kw: float = Field(description="The largest offer, or 0.", examples=[20])
    most_kw_bound: float = Field(description="Proven: no schedule moves further.", examples=[20])
    offers: list[Offer] = Field(description="Up to five, rising to `most_kw`.")
    reason: str | None = Field(default=None, description="Why there is no offer, if there is none.")


class OfferWindow(BaseModel):
    """The slots that a window of the request touches."""

    start: datetime = Field(description="When the first begins.")
    end: datetime = Field(description="When the last ends.")
    down: Offers = Field(description="To draw less, or feed out more.")
    up: Offers = Field(description="To draw more, or feed out less.")


class Flexibility(BaseModel):
    """Each offer is a move from the plan, and holds if no other is ordered."""

    windows: list[OfferWindow] = Field(description="In the order of the request's `flexibility`.")

    def as_json(self) -> bytes:
        """Without nulls, so that a limit has only the field that orders the move."""
        return self.model_dump_json(exclude_none=True).encode()
