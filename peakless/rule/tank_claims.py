"""The claims of stores and heaters at one moment. Each starts from its planned power."""

import numpy as np

from peakless.model.arrays import Flags
from peakless.model.tapers import tapered_power
from peakless.rule.claims import Claims
from peakless.rule.guide import Tapers
from peakless.rule.levels import NEED, claim_levels
from peakless.rule.moment import Moment

COMFORT_DEGREES = 0.3  # by which a heater may be off its course before catching up is worth a higher peak


def claim_for_tanks(moment: Moment, claims: Claims, has_use_for_room: Flags) -> None:
    planned, is_store = moment.frame["tank_power"], moment.tanks["is_store"]
    measured = _claim_levels(moment, claims)
    # What is not measured is on its course, so the planned power is one that it can take.
    at_least = claims.ladder[:3]
    np.minimum(at_least, planned, out=at_least, where=~measured)
    np.maximum(claims.most, planned, out=claims.most, where=~measured)
    np.maximum(claims.need, np.minimum(claims.keep, planned), out=claims.need, where=~is_store)
    lowest = np.maximum(claims.need, np.minimum(claims.keep, 0))
    np.minimum(np.maximum(planned, lowest), claims.most, out=claims.power)
    # Freed room spares a store that feeds out, and goes to one that charges.
    claims.wish[:] = claims.keep
    np.maximum(claims.keep, claims.most * (planned > 0), out=claims.wish, where=has_use_for_room & is_store)
    if np.count_nonzero(moment.tanks["has_run_rules"]):
        _keep_runs(moment, claims)


def _claim_levels(moment: Moment, claims: Claims) -> Flags:
    """Sets the claims by the levels alone, and returns the tanks whose level is measured."""
    tanks, devices, frame = moment.tanks, moment.devices[moment.of_tanks], moment.frame
    level, gain, drift, marks = (frame[name].astype(float) for name in ("level", "gain", "drift", "marks"))
    lost = 1 - tanks["retained"]
    share = np.ones(len(tanks))
    measured = np.zeros(len(tanks), bool)
    if levels := moment.reading.levels:
        read = tanks["sign"] * [levels.get(name, np.nan) for name in moment.ids[moment.of_tanks]]
        measured = ~np.isnan(read)
        is_heater = ~tanks["is_store"]
        # A heater gets a whole slot to make up for being off its course, so that it does not jump.
        planned_rise = drift - lost * level + gain * frame["tank_power"]
        level = np.where(measured, read - is_heater * (1 - moment.share) * planned_rise, level)
        share[measured & ~is_heater] = moment.share
        marks[NEED] -= COMFORT_DEGREES * (measured & is_heater)
    resting = level + share * (drift - lost * level)
    gain *= share
    claims.most[:] = most_in = devices["highest"] * frame["connected"]
    if np.count_nonzero(devices["taper_slope"]):
        claims.cap(most_in, tapered_power(Tapers(devices), slice(None), resting, gain), devices["least"])
    most_out = tanks["most_out"] * frame["connected"]
    claim_levels(claims, marks - resting, gain, tanks["spend"] * share, most_in, most_out)
    return measured


def _keep_runs(moment: Moment, claims: Claims) -> None:
    """A heater with rules on its runs stops early only for a limit, and starts early only if it must."""
    tanks, reading, ids = moment.tanks, moment.reading, moment.ids[moment.of_tanks]
    minutes = np.array([reading.running_minutes.get(name, np.nan) for name in ids])
    slots = minutes / moment.guide.head.slot_minutes  # for which it has been on, or off
    is_on = np.array([reading.current_kw.get(name, 0) > 0 for name in ids])
    ruled = tanks["has_run_rules"]
    too_soon_to_stop = is_on & (tanks["min_run"] > 1) & (slots < tanks["min_run"])
    too_soon_to_start = ~is_on & (tanks["min_pause"] > 1) & (slots < tanks["min_pause"])
    has_run_enough = is_on & (slots >= tanks["min_run"])
    stays_on = ruled & (too_soon_to_stop | ((claims.power > 0) & ~has_run_enough))
    stays_off = ruled & (too_soon_to_start | ((claims.power == 0) & ~is_on))
    least = np.minimum(claims.least, claims.most)
    for powers in claims.power, claims.ladder[1:]:
        np.maximum(powers, least, out=powers, where=stays_on)
        np.copyto(powers, 0, where=stays_off)
