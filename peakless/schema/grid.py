"""The electrical network on which a site's feeders hang, as callers write it."""

from typing import Annotated, Any

from pydantic import Field

from peakless.schema.fields import Number, RequestModel


class ElectricalNetwork(RequestModel):
    """Lines and transformers, whose limits a three-phase AC load flow checks in each slot."""

    model: dict[str, Any] = Field(
        description="An input data set in the JSON of power-grid-model, radial or meshed. Its own loads and "
        "generators stay as given."
    )
    min_voltage_pu: Annotated[Number, Field(gt=0, le=2)] = Field(
        default=0.9, description="The least voltage at each feeder's `node`, on the phases that it uses."
    )
    max_voltage_pu: Annotated[Number, Field(gt=0, le=2)] = Field(
        default=1.1, description="The highest voltage there."
    )
    max_loading: Annotated[Number, Field(gt=0, le=100)] = Field(
        default=1, description="The share of their rating that lines and transformers may carry."
    )
