"""A first guess at how fast each row's price should rise with its load."""

import numpy as np

from peakless.bounds.groups import Groups
from peakless.bounds.records import TARIFF
from peakless.bounds.rows import Rows
from peakless.model.arrays import NONE, Floats

TARIFF_SHARE = 1e-3  # a tariff's price cannot move, so its penalty should not slow the jobs


def first_penalty(groups: Groups, rows: Rows) -> tuple[Floats, Floats]:
    """Each row's mean load, and a penalty at which a third of that brings its price to a likely size."""
    choices = groups.choices
    sizes = np.diff(groups.offsets)
    charges = rows.charges
    span = max(int(choices["end"].max(initial=0) - choices["first"].min(initial=2**30)), 1)
    weight = np.repeat(groups.weight / np.maximum(sizes, 1), sizes)
    slots = weight * np.where(
        choices["length"], choices["length"], choices["energy"] / choices["power"].clip(1)
    )
    energy = weight * choices["energy"]

    optional = groups.value < np.inf
    at_stake = (groups.weight[optional] * groups.value[optional]).sum()
    at_stake += energy.sum() * charges.peak_rate / span
    if charges.tariff is not None:
        at_stake += energy.sum() * np.ptp(charges.tariff) / 4

    loads = np.ones(len(rows.links))
    likely_price = np.ones(len(rows.links))
    for unit, used in enumerate((energy, slots * choices["stations"], slots * choices["modules"])):
        if (counted := rows.unit == unit).any():
            loads[counted] = np.maximum(_carried(groups, rows, used)[counted], 1) / span
            likely_price[counted] = (at_stake or 1.0) / max(used.sum(), 1)
    if charges.tariff is not None and (charges.tariff[0] == charges.tariff[1]).all():
        likely_price[rows.kind == TARIFF] *= TARIFF_SHARE
    return loads, 3 * likely_price / loads


def _carried(groups: Groups, rows: Rows, used: Floats) -> Floats:
    """What each row carries, of the choices that start on it and on the rows below."""
    carried = np.bincount(groups.choices["row"] + 1, used, len(rows.links) + 1)[1:].tolist()
    for row, above in reversed(list(enumerate(rows.links["above"].tolist()))):
        if above != NONE:
            carried[above] += carried[row]
    return np.array(carried)
