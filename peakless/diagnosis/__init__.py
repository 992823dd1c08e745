"""Why not: proofs that a request is impossible, and reasons for the jobs that a schedule leaves out.

A diagnosis from here is a proof. None means only that these proofs do not apply.
"""

from peakless.diagnosis.nearest import from_nearest_plan
from peakless.diagnosis.prices import from_prices
from peakless.diagnosis.proofs import crowded_nodes, explain, obvious_conflict
from peakless.diagnosis.reasons import rejections
from peakless.diagnosis.remedies import with_remedies

__all__ = [
    "crowded_nodes",
    "explain",
    "from_nearest_plan",
    "from_prices",
    "obvious_conflict",
    "rejections",
    "with_remedies",
]
