"""A problem with its bills blurred into one meter, for a search that only has to mend its jobs."""

from dataclasses import replace

import numpy as np

from peakless.model.features import MARKETS, Feature
from peakless.model.meters import Meters
from peakless.model.problem import Problem


def with_one_meter(problem: Problem) -> Problem:
    """The problem itself, if it has no more. Else it has the meters' mean prices, and no grid switches."""
    if problem.features.isdisjoint(MARKETS | {Feature.MIRRORED_PEAK}):
        return problem
    meters = problem.meters
    one = replace(Meters.unpriced(len(problem.network), problem.slots), has_tariff=np.array([True]))
    if problem.objective == "cost":
        one = replace(
            one,
            import_price=meters.import_price[meters.has_tariff].mean(axis=0, keepdims=True),
            export_price=meters.export_price[meters.has_tariff].mean(axis=0, keepdims=True),
        )
    allowed = np.ones(len(problem.tanks), bool)
    tanks = replace(problem.tanks, charge_from_grid=allowed, discharge_to_grid=allowed)
    objective = "cost" if problem.mirrored else problem.objective
    return replace(problem, objective=objective, meters=one, tanks=tanks, mirrored=False)
