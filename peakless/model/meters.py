"""The one table of meters: where load is measured, and what is paid for it."""

from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from peakless.model.arrays import NONE, SITE, Flags, Floats, Ints
from peakless.model.tariff import Commitment, DemandCharge, Tariff

SITE_METER: Final = 0


class Bills(NamedTuple):
    """Money, for each meter."""

    energy: Floats
    demand: Floats
    imbalance: Floats


@dataclass(frozen=True)
class Meters:
    """The site's meter, which is always there, and then one for each feeder that has a tariff.

    A meter measures what is on and under its node, but for what a lower meter measures.
    """

    node: Ints  # a meter, like the next two
    above: Ints  # the next meter towards the grid; NONE for the site's
    has_tariff: Flags
    of_node: Ints  # a node: the meter that measures it
    import_price: Floats  # [meter, slot]: money a watt-slot
    export_price: Floats
    charges: tuple[DemandCharge, ...] = ()
    commitments: tuple[Commitment, ...] = ()

    def __len__(self) -> int:
        return len(self.node)

    @staticmethod
    def unpriced(nodes: int, slots: int, charges: tuple[DemandCharge, ...] = ()) -> "Meters":
        """One meter for the whole site, with no price on energy."""
        free = np.zeros((1, slots))
        of_node = np.full(nodes, SITE_METER)
        return Meters(np.array([SITE]), np.array([NONE]), np.array([False]), of_node, free, free, charges)

    @property
    def has_plain_charges(self) -> bool:
        """Whether there is no demand charge but one on the highest slot."""
        return len(self.charges) <= 1 and all(charge.is_plain for charge in self.charges)

    def site_tariff(self) -> Tariff:
        prices = self.import_price[SITE_METER], self.export_price[SITE_METER]
        for charge in self.charges:
            if charge.meter == SITE_METER and charge.is_plain:
                return Tariff(*prices, charge.rate, round(charge.already_billed))
        return Tariff(*prices, 0.0, 0)

    def loads(self, node_loads: Ints) -> Ints:
        """[meter, slot], from [node, slot] in which each node includes those under it."""
        own = node_loads[self.node]
        if len(self) > 1:
            np.subtract.at(own, self.above[1:], node_loads[self.node[1:]])
        return own

    def bills(self, loads: Ints, reserve: Ints | None) -> Bills:
        """`loads` are by meter and slot. The site's `reserve` counts in its demand charges."""
        if loads.shape != self.import_price.shape:
            raise ValueError("A bill needs the load of each meter in each slot.")
        energy = (np.where(loads > 0, self.import_price, self.export_price) * loads).sum(axis=1)
        demand, imbalance = np.zeros((2, len(self)))
        counted = with_reserve(loads, reserve)
        for charge in self.charges:
            demand[charge.meter] += charge.cost(counted[charge.meter])
        for commitment in self.commitments:
            imbalance[commitment.meter] += commitment.cost(loads[commitment.meter])
        return Bills(energy, demand, imbalance)

    def with_charges(self, charges: tuple[DemandCharge, ...]) -> "Meters":
        return replace(self, charges=charges)


def with_reserve(loads: Ints | Floats, reserve: Ints | None) -> Ints | Floats:
    """[meter, slot]: what counts in the peak and in demand charges."""
    if reserve is None:
        return loads
    counted = loads.copy()
    counted[SITE_METER] += reserve
    return counted
