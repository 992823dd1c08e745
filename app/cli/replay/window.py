"""Cuts the part that one plan sees out of a problem that spans the whole replay."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.devices import Tanks
from peakless.model.meters import Meters
from peakless.model.problem import Horizon, Problem
from peakless.model.tariff import Commitment, DemandCharge


def window_of(whole: Problem, now: int, slots: int, load: Ints, levels: Floats) -> Problem:
    """The site for so many slots from `now`, still with the whole replay's jobs.

    `load` is the site's in the slots before, and `levels` are the tanks' now. Past the replay's end every
    series holds its last value, so that no plan can tell when the end comes.
    """
    columns = np.minimum(np.arange(now, now + slots), whole.slots - 1)
    network, generators = whole.network, whole.generators
    peaks = [*([int(load.max())] if now else []), *([] if whole.peak_floor is None else [whole.peak_floor])]
    return replace(
        whole,
        horizon=Horizon(whole.horizon.time(now), whole.horizon.slot_minutes, slots),
        network=replace(
            network,
            base=network.base.take(columns, axis=1),
            capacity=network.capacity.take(columns, axis=1),
            export_capacity={node: most[columns] for node, most in network.export_capacity.items()},
            fuse={node: most[columns] for node, most in network.fuse.items()},
            phase_loads={node: table.take(columns, axis=1) for node, table in network.phase_loads.items()},
        ),
        meters=_meters(whole.meters, columns, load),
        tanks=_tanks(whole.tanks, columns, levels) if len(whole.tanks) else whole.tanks,
        generators=replace(generators, power=generators.power.take(columns, axis=1))
        if len(generators)
        else generators,
        peak_floor=max(peaks) if peaks and whole.objective == "peak" else None,
        window_advice={},
    )


def _meters(meters: Meters, columns: Ints, load: Ints) -> Meters:
    charges = (_charge(charge, len(columns), load) for charge in meters.charges)
    return replace(
        meters,
        import_price=meters.import_price.take(columns, axis=1),
        export_price=meters.export_price.take(columns, axis=1),
        charges=tuple(charge for charge in charges if charge is not None),
        commitments=tuple(
            Commitment(each.meter, each.watts[columns], each.over[columns], each.under[columns])
            for each in meters.commitments
        ),
    )


def _charge(charge: DemandCharge, slots: int, load: Ints) -> DemandCharge | None:
    """What is metered so far goes into the billed peaks, or into the interval that is still open."""
    if charge.is_plain:
        return DemandCharge.plain(charge.rate, load.max(initial=charge.already_billed), slots)
    now, interval = len(load), np.full(slots, NONE)
    ahead = charge.interval[now : now + slots]
    if not (ahead != NONE).any():
        return None
    first, end = ahead[ahead != NONE].min(), ahead.max() + 1
    interval[: len(ahead)] = np.where(ahead == NONE, NONE, ahead - first)
    metered = charge.interval[:now] != NONE
    sums = np.bincount(charge.interval[:now][metered], load[metered], len(charge.day))
    means, today = charge.before + sums / charge.interval_slots, charge.day[first]
    peaks = np.zeros(today + 1)
    peaks[0] = charge.billed_peak
    np.maximum.at(peaks, charge.day[:first], means[:first])
    return replace(
        charge,
        interval=interval,
        before=means[first:end],
        day=charge.day[first:end] - today,
        billed_peak=float(peaks[today]),
        past_peaks=np.concatenate((charge.past_peaks, peaks[:today])),
    )


def _tanks(tanks: Tanks, columns: Ints, levels: Floats) -> Tanks:
    """A car's store is known until its next stay. A fixed one aims at its final level each time."""
    gain, drift, low, high = (
        tanks.series[np.ix_(rows, columns)] for rows in (tanks.gain, tanks.drift, tanks.low, tanks.high)
    )
    plugged = tanks.connected.take(columns, axis=1)
    connected = plugged.cumprod(axis=1).astype(bool)
    known = (plugged == connected).cumprod(axis=1).astype(bool)  # this stay, and the trip that follows it
    drift, low = np.where(known, drift, 0), np.where(known, low, np.minimum(levels, 0)[:, None])
    fixed = tanks.is_store & tanks.connected.all(axis=1)
    low[fixed, -1] = np.maximum(low[fixed, -1], tanks.series[tanks.low[fixed], -1])
    high[tanks.is_store] = np.maximum(high, levels[:, None])[tanks.is_store]
    rows = np.arange(4 * len(tanks)).reshape(4, -1)
    return replace(
        tanks,
        connected=connected,
        initial=levels,
        series=np.concatenate((gain, drift, low, high)),
        **dict(zip(("gain", "drift", "low", "high"), rows, strict=True)),
    )
