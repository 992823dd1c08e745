"""The arrays that the kernels of this engine share. Powers are fractional watts."""

from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.kernels.records import record_type
from peakless.model.arrays import Floats, Ints, Records

# For arguments of kernels, which would be compiled once more for each of the literals True and False.
YES: Any = np.True_
NO: Any = np.False_

# Kinds of device. All but the last keep a level, which for a job is the energy that it has drawn.
TANK: Final = 0
PAUSING_JOB: Final = 1
CURTAILMENT: Final = 2
UNBROKEN_JOB: Final = 3

# A device's stage. While relaxed, it may draw under its minimum power, or start in several slots in part.
RELAXED: Final = 0
DECIDING: Final = 1  # it makes its discrete choices at its next turn
DECIDED: Final = 2

# What a device has decided for one of its cells, which are its slots.
OPEN: Final = 0
ON: Final = 1  # it draws at least its minimum
OFF: Final = 2  # it rests or feeds out
STEPPED: Final = 3  # it draws the one of its steps of power that it has chosen
HELD: Final = 4  # it keeps its power, even when it decides anew

# `owner` is the position among the tanks, jobs or generators. `gain` to `high` are rows of `series`, and
# `sign` turns the level of a heater that cools, so that power always raises it. `end_low` and `end_high` bind
# after the last cell. `shortage` is what a unit of level counts when it lacks, and is infinite if none may.
# `missing` is how much level lacks now. A job's `end_low` includes its `optional` energy. A store that is
# `in_range` stays above its `floor` in the cells in which it may feed, and under its `ceiling` in those in
# which it may charge. A device that is `patterned` makes its choices by `choose_pattern`.
# `taper_give` is by how much the checker lets it pass its taper.
DEVICE = record_type(
    "kind owner stage port first_port end_port first_slot slots first_cell gain drift low high "
    "first_mode end_mode first_profile first_share first_target end_target "
    "min_run min_pause max_starts running must_run patterned in_range",
    "min_power power_step max_power size initial keep spend sign wear final_value end_low end_high floor "
    "tolerance shortage whole_need missing ceiling "
    "taper_top taper_slope taper_end taper_give optional optional_value overshoot",
)

# What the devices minimise beside the rows' prices. `money` is 1 where wear and final values count.
# `shortage` scales the devices' own, and infinity makes all needs hard. The last four are prices a watt-slot.
TERMS = record_type(
    "random boxed choose_ports secants", "money shortage evenness thrift smoothing inertia start_price"
)

# A demand charge, or the peak. No day's peak is under `lowest`, and that of day 0 not under `billed`.
# Its peaks are planned again once devices under it have answered for `due` more cells.
CHARGE = record_type("row top_days interval_slots intervals days due", "rate billed lowest")


class Devices(NamedTuple):
    """All that is planned, a record each, with its cells."""

    each: Records
    ports: Ints  # those that each device may use
    power: Floats  # a cell, like the next three
    least: Floats
    most: Floats
    choice: NDArray[np.int8]
    shares: Floats  # an unbroken job: how much of it runs in each mode from each slot, and last, nowhere
    series: Floats
    mode_power: Ints
    mode_slots: Ints
    profile: Ints
    target_slot: Ints
    target_energy: Ints


class Rows(NamedTuple):
    """Limits and terms of the objective. Tables are [row, slot].

    A row's price is `penalty` times the distance of `shifted` from the range `low` to `high`, kept from
    `least_price` to `most_price`. `shifted` is the row's sum plus its multiplier over its penalty.
    """

    shifted: Floats
    multiplier: Floats
    low: Floats
    high: Floats
    least_price: Floats
    most_price: Floats
    penalty: Floats
    partner: Ints  # a circle is two rows, of its real and its imaginary part; else NONE
    offsets: Ints  # a port: its entries in the next two
    row: Ints
    factor: Floats


class Charges(NamedTuple):
    """The rows whose `high` is itself planned, which come last. Tables have a line for each charge."""

    each: Records
    interval: Ints  # by slot
    before: Floats  # by interval, like the next two
    day: Ints
    inside: Floats  # how many of its slots lie in the horizon
    past_peaks: Floats  # the highest few, filled up with minus infinity
    mean: Floats  # room to work in, by interval
    day_peak: Floats  # and by day


class Course(NamedTuple):
    """One device's own problem, a step for each cell. A job has one more for the optional
    energy that it goes without, and one for the energy that it lacks.

    With p watts, a step costs `price` * p + `curve` * p**2 / 2, and wear if p is negative.
    """

    price: Floats
    curve: Floats
    least: Floats
    most: Floats
    gain: Floats
    drift: Floats
    low: Floats
    high: Floats
    soft_low: Floats
    soft_high: Floats
    power: Floats  # the answer, with
    value: Floats  # what a unit of level is worth in each step
    work: Floats  # [line, step]
    knots: Floats  # [2, many]
    label: Floats  # [line, 2 * labels]
    trail: Floats  # [2, step * labels]
    option_cost: Floats
