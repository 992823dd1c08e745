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

_INT, _FLOAT = np.int64, np.float64
DEVICE = np.dtype(
    [
        ("kind", _INT),
        ("owner", _INT),  # its position among the tanks, the jobs or the generators
        ("stage", _INT),
        ("patterned", _INT),  # whether it makes its choices by `choose_pattern`
        ("bands", _INT),  # into which that divides its level
        # Where and when it draws. Each pair is a range in one of the tables of `Devices`.
        ("port", _INT),
        ("first_port", _INT),
        ("end_port", _INT),
        ("first_slot", _INT),
        ("slots", _INT),
        ("first_cell", _INT),
        ("first_mode", _INT),
        ("end_mode", _INT),
        ("first_profile", _INT),
        ("first_share", _INT),
        ("first_target", _INT),
        ("end_target", _INT),
        # Its powers
        ("min_power", _FLOAT),
        ("power_step", _FLOAT),
        ("max_power", _FLOAT),
        ("size", _FLOAT),  # the width of their range
        ("taper_top", _FLOAT),  # like the next two, as in `Tapered`
        ("taper_slope", _FLOAT),
        ("taper_end", _FLOAT),
        ("taper_give", _FLOAT),  # by how much the checker lets it pass that line
        ("min_run", _INT),  # like the next four, as in `RunRules`
        ("min_pause", _INT),
        ("max_starts", _INT),
        ("running", _INT),
        ("must_run", _INT),
        # Its level, as in `Tanks`
        ("gain", _INT),  # a row of `series`, like the next three
        ("drift", _INT),
        ("low", _INT),
        ("high", _INT),
        ("sign", _FLOAT),  # turns the level of a heater that cools, so that power always raises it
        ("initial", _FLOAT),
        ("keep", _FLOAT),
        ("spend", _FLOAT),
        ("tolerance", _FLOAT),
        ("floor", _FLOAT),
        ("ceiling", _FLOAT),
        ("in_range", _INT),  # whether those two bind, in the cells in which it may feed out or charge
        ("end_low", _FLOAT),  # binds after the last cell, like the next; a job's includes its `optional`
        ("end_high", _FLOAT),
        ("optional", _FLOAT),
        ("overshoot", _FLOAT),  # by how much a job may pass its whole energy
        # What it pays beside the rows' prices
        ("wear", _FLOAT),
        ("final_value", _FLOAT),
        ("optional_value", _FLOAT),
        ("shortage", _FLOAT),  # what a unit of level counts when it lacks; infinite if none may
        ("whole_need", _FLOAT),  # of which its lack is a share
        ("missing", _FLOAT),  # the level that it lacks now
    ],
    align=True,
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
