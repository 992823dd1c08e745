"""Errors for where a history has none to show: of a known size, and with a usual persistence."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.doubt import SCENARIOS

PERSISTENCE_MINUTES = 240  # after so long, 1 / e of an error is left
NINETIETH = NormalDist().inv_cdf(0.9)


@lru_cache(maxsize=4)
def standard_errors(cells: int, cell_minutes: int) -> Floats:
    """[scenario, cell]: always the same paths. Each cell holds the quantiles of a standard normal law."""
    kept = np.exp(-cell_minutes / PERSISTENCE_MINUTES)
    paths = np.random.default_rng(0).standard_normal((cells, SCENARIOS))
    for cell in range(1, cells):
        paths[cell] = kept * paths[cell - 1] + np.sqrt(1 - kept**2) * paths[cell]
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / SCENARIOS) for rank in range(SCENARIOS)])
    # A sample's percentiles lie a little off those of its law.
    quantiles *= NINETIETH / np.quantile(quantiles, 0.9, method="weibull")
    return quantiles[paths.argsort(axis=1).argsort(axis=1)].T.astype(np.float32)


def errors_within(below: Floats, above: Floats, cell_minutes: int) -> Floats:
    """[scenario, cell]: errors whose tenth percentile is `-below`, and whose ninetieth is `above`."""
    standard = standard_errors(len(below), cell_minutes) / NINETIETH
    return standard * np.where(standard > 0, above, below)
