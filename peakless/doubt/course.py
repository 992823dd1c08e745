"""One meter's decision under doubt: the peak to hold, and the levels that its pool must not fall under."""

from dataclasses import dataclass

import numpy as np

from peakless.doubt import hold
from peakless.doubt.hold import TUNING, Outlook, Rest
from peakless.doubt.spells import certain, spells_of
from peakless.doubt.worth import LEVELS, Terms, costs_to_come, levels_on_course
from peakless.model.arrays import NONE, Floats
from peakless.model.tariff import DemandCharge

MOST_SLOTS = 1500  # that the pool is steered through. In later ones it is taken to do no more than hold.
TIE = 1e-6  # of the prices
LIKELY = 0.7  # the chance that the period stays under its likely peak
SAME_LEVEL = 0.01  # of the capacity


@dataclass(frozen=True)
class Course:
    peak: float  # in watts, for each day to come
    likely_peak: float  # that the period ends with, if that is higher
    shares: Floats  # [slot]: of the pool's capacity; 0 where doubt asks for no more than the forecast does


def course_of(outlook: Outlook, charge: DemandCharge | None = None, rest: Rest | None = None) -> Course:
    slots = len(outlook.expected)
    steered = min(slots, MOST_SLOTS) if outlook.pool.capacity else 0
    peaks, bills, prices = np.array([np.inf]), np.zeros(1), np.zeros(1)
    if charge is not None:
        outlook = hold.as_metered(charge, outlook)
        peaks = hold.candidates(charge, outlook, rest)
        bills = hold.expected_bills(charge, outlook, rest, peaks, steered)
        prices = hold.price(charge, peaks)
    head_start = TUNING.head_start * prices
    if not steered:
        peak = peaks[np.argmin(bills - outlook.has_jobs * head_start)]
        return Course(peak, peak, np.zeros(slots))

    terms = _terms(outlook, charge, steered)
    pool = outlook.pool if steered == slots else outlook.pool._replace(final=0.0)
    expected, stepped = outlook.expected[:steered], charge is not None and charge.steps is not None
    # Setpoints cannot raise the peak in time if the load turns, so with a peak at stake the pool is wary.
    spells = spells_of(expected, outlook.errors[:, :steered], outlook.slot_minutes, charge is not None)
    costs = costs_to_come(spells, terms, pool, peaks, bills, stepped)
    levels = np.linspace(0, pool.capacity, LEVELS)
    by_peak = np.array([np.interp(pool.level, levels, row) for row in costs[0]])
    best = np.argmin(by_peak - head_start)
    likely = best if stepped else np.argmin(by_peak - LIKELY * prices)
    wary, spared = levels_on_course(costs[:, best].copy(), expected, terms, peaks[best], pool)

    # The engines know the stores and the jobs better, so the pool speaks only where doubt is its reason.
    costs = costs_to_come(certain(expected), terms, pool, peaks[best:], bills[best:], stepped)
    bold, _ = levels_on_course(costs[:, 0].copy(), expected, terms, peaks[best], pool)
    shares = np.where(wary > bold + SAME_LEVEL, np.minimum(wary, spared), 0)
    return Course(peaks[best], peaks[likely], np.append(shares, np.zeros(slots - steered)))


def _terms(outlook: Outlook, charge: DemandCharge | None, slots: int) -> Terms:
    buy, sell = outlook.prices[:, :slots]
    least, most = outlook.limits[:, :slots]
    metered = np.zeros(slots, bool) if charge is None else charge.interval[:slots] != NONE
    scale = np.abs(buy).max() or (0.0 if charge is None else charge.rate)
    # Selling above the price of buying is for the engines to find.
    return Terms(buy.copy(), np.minimum(buy, sell), least.copy(), most.copy(), metered, TIE * float(scale))
