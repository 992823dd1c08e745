"""How wrong a request's series may be, and what a plan does about it."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import Floats, Ints

SCENARIOS: Final = 28
Singles = NDArray[np.float32]  # for the large tables


@dataclass(frozen=True)
class Doubt:
    """For each node with a doubtful series on or under it, in watts of base load less generation.

    Scenarios are equally likely, and one scenario is the same day's weather and work at every node.
    """

    nodes: Ints  # rising, so the site is first
    errors: Singles  # [row, scenario, slot]: what may come, less `Network.base`
    expected: Floats  # [row, slot]: the part of `Network.base` that `past` is the history of
    past: Singles  # [row, cell]: up to the horizon's start, with gaps filled; it may have no cells
    cell_minutes: int

    def band(self) -> Floats:
        """[2, slot]: the tenth and the ninetieth percentile of the site's errors."""
        return np.quantile(self.errors[0], (0.1, 0.9), axis=0, method="weibull")


@dataclass(frozen=True)
class Caution:
    """What a plan under doubt hands to the setpoints."""

    hold: dict[int, Floats]  # by node: the net load in watts that is worth holding in each slot, or inf
    keep: Floats  # [tank, slot]: below this level a store feeds out only to hold that or a limit; or -inf
