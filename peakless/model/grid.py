"""The electrical network under a site's feeders. Its nodes are called buses here, as `node` is taken."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from peakless.model.arrays import Floats, Ints

if TYPE_CHECKING:  # only requests with a network pay for importing power-grid-model
    from peakless.model.load_flow import LoadFlow


@dataclass(frozen=True)
class Grid:
    """A connection is a feeder with a `node`. The feeders under it hang there too, unless they have one."""

    flow: "LoadFlow"
    nodes: Ints  # a connection: its feeder
    connection: Ints  # a node: where its own load enters the network, or NONE
    reactive_share: Floats  # a node: the var that go with each watt of its own base load
    min_voltage: float  # per unit, like the next
    max_voltage: float
    max_loading: float
