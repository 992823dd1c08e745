"""How far to trust what drivers state, by what earlier ones stated and did.

Plans and live sites both judge by this. A plan gives a car a target, and a site owes it only its likely need.
"""

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.past import PastJobs

FEWEST_STATEMENTS = 10  # that anything is learned from
GONE_SOONER = 0.02  # the share of the drivers who leave even before their car is sure to be full


def early_share(past: PastJobs | None) -> float:
    """The share of its stated stay by which a car may well leave early.

    It is a share and not a time, since those who state the longest stays are wrong by the most.
    """
    if past is None:
        return 0.0
    known = past.take((past.deadline <= 0) & (past.stated_deadline > past.arrival))
    if len(known) < FEWEST_STATEMENTS:
        return 0.0
    # No plan counts on the slot in which a stay is to end, so to leave in that slot is not early.
    last_border = np.floor(known.stated_deadline)
    early = (last_border - known.deadline) / (known.stated_deadline - known.arrival)
    return max(float(np.quantile(early, 1 - GONE_SOONER)), 0.0)


def likely_needs(shares_taken: Floats, lacking: Floats, delivered: Floats) -> Floats:
    """How much of what each car still asks for it will likely take.

    `shares_taken` are of what earlier cars asked for, or NaN. A car counts on the median of those that took
    a larger share than it has had, so its likely need grows as it goes on drawing.
    """
    shares = np.sort(shares_taken[~np.isnan(shares_taken)])
    if len(shares) < FEWEST_STATEMENTS:
        return lacking
    asked = lacking + delivered
    share_had = np.divide(delivered, asked, out=np.ones(len(asked)), where=asked > 0)
    full_by_now = shares.searchsorted(share_had, "right")
    median = np.append(shares, 1)[(full_by_now + len(shares)) // 2]
    return np.minimum(median * asked - delivered, lacking)
