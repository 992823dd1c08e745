"""Lets each device in turn answer the rows' prices."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.random import random_below
from peakless.kernels.reference import by_reference
from peakless.model.arrays import Ints, Records
from peakless.solvers.prices.ceilings import refresh_ceilings, update_ceilings
from peakless.solvers.prices.course import cheapest_course, cost_of_course
from peakless.solvers.prices.levels import cost_left_out, load_levels, load_powers, missing_level
from peakless.solvers.prices.patterns import choose_pattern
from peakless.solvers.prices.placements import place_whole, price_options, shift_shares
from peakless.solvers.prices.pricing import (
    add_draw,
    add_terms,
    load_prices,
    load_secants,
    move,
    update_multipliers,
)
from peakless.solvers.prices.slots import choose_slots
from peakless.solvers.prices.state import (
    CURTAILMENT,
    DECIDED,
    DECIDING,
    HELD,
    NO,
    OFF,
    ON,
    PAUSING_JOB,
    RELAXED,
    STEPPED,
    UNBROKEN_JOB,
    YES,
    Charges,
    Course,
    Devices,
    Rows,
)

CURTAILING_THRIFT: Final = 4.0  # among equally good schedules, curtailing least comes before cycling least


@lean_kernel
def sweep(
    all_devices: Devices,
    all_rows: Rows,
    all_charges: Charges,
    scratch: Course,
    settings: Records,
    order: Ints,
    sweeps: int,
    growth: float,
) -> None:
    """Gives the devices in `order` so many turns each. After each round the multipliers move, and the
    penalties rise by the factor `growth`. A `growth` of 0 leaves both, for a round that is made in parts."""
    devices, rows, charges = by_reference(all_devices), by_reference(all_rows), by_reference(all_charges)
    course, terms = by_reference(scratch), settings[0]
    for _ in range(sweeps):
        for number in range(len(charges.each)):
            charges.each[number].due = 0
        for turn in range(len(order)):
            other = turn + random_below(terms, len(order) - turn)
            order[turn], order[other] = order[other], order[turn]
            device = devices.each[order[turn]]
            refresh_ceilings(charges, rows, device)
            _take_turn(devices, rows, course, terms, device)
        if growth:
            update_ceilings(charges, rows)
            update_multipliers(rows, growth)


@inner_kernel
def _take_turn(devices: Devices, rows: Rows, course: Course, terms: Any, device: Any) -> None:
    if device.kind == UNBROKEN_JOB and device.stage == DECIDED:
        return
    choosing = device.stage == DECIDING or (terms.choose_ports and device.stage == RELAXED)
    if choosing and device.end_port - device.first_port > 1:
        _choose_port(devices, rows, course, terms, device)
    load_powers(course, devices, device, device.stage == DECIDED)
    boxed = terms.boxed > 0 and device.stage != DECIDING and device.kind != UNBROKEN_JOB
    _answer(devices, rows, course, terms, device, device.port, boxed, NO)
    move(devices, rows, device, course)
    if device.stage == DECIDING:
        device.stage = DECIDED


@inner_kernel
def _choose_port(devices: Devices, rows: Rows, course: Course, terms: Any, device: Any) -> None:
    add_draw(devices, rows, device, -1.0)
    cheapest = math.inf
    for entry in range(device.first_port, device.end_port):
        load_powers(course, devices, device, NO)
        for step in range(device.slots):
            course.power[step] = 0.0
        cost = _answer(devices, rows, course, terms, device, devices.ports[entry], NO, YES)
        if cost < cheapest:
            device.port, cheapest = devices.ports[entry], cost
    add_draw(devices, rows, device, 1.0)


@inner_kernel
def _answer(
    devices: Devices, rows: Rows, course: Course, terms: Any, device: Any, port: int, boxed: bool, trial: bool
) -> float:
    """Leaves the device's best power in the course. A `trial` changes nothing else, and returns the cost."""
    thrift = terms.thrift * (CURTAILING_THRIFT if device.kind == CURTAILMENT else 1.0)
    switches = device.stage == DECIDING and device.kind != UNBROKEN_JOB
    if terms.secants and switches and device.size == device.max_power:
        load_secants(course, rows, device, port)
    else:
        load_prices(course, rows, device, port, boxed)
    add_terms(course, device, terms, thrift)
    if device.kind == UNBROKEN_JOB:
        left_out = cost_left_out(device, terms)
        if not (trial or device.stage == DECIDING):
            shift_shares(course, devices, device, left_out)
            return 0.0
        option, cost = price_options(course, devices, device, left_out, YES)
        if not trial:
            place_whole(course, devices, device, option)
        return cost
    steps, softness = load_levels(course, devices, device, terms)
    wear = device.wear * terms.money + 2 * thrift
    cheapest_course(course, device, steps, terms.money, wear, softness, YES)
    if trial:
        return cost_of_course(course, steps)
    if device.stage == DECIDING and (device.patterned or max(device.min_power, device.power_step) > 1):
        _decide_cells(devices, course, terms, device, steps, wear, softness)
    device.missing = missing_level(course, device, steps, softness)
    return 0.0


@inner_kernel
def _decide_cells(
    devices: Devices, course: Course, terms: Any, device: Any, steps: int, wear: float, softness: float
) -> None:
    # A power under the minimum must stay on the taper's line, so no earlier one may move either.
    stepped = device.power_step > 1 or (device.taper_slope > 0 and device.taper_end < device.min_power > 1)
    by_slots = device.kind == PAUSING_JOB and not device.patterned
    if by_slots:
        choose_slots(course, device, steps)
    if stepped or not by_slots:
        choose_pattern(course, device, steps, terms, wear, softness)
    choice = devices.choice[device.first_cell :]
    for step in range(device.slots):
        if choice[step] != HELD:
            choice[step] = (STEPPED if stepped else ON) if course.power[step] > 0 else OFF


@lean_kernel
def count_draws(devices: Devices, rows: Rows) -> None:
    """Adds all devices' powers to the rows."""
    for number in range(len(devices.each)):
        add_draw(by_reference(devices), by_reference(rows), devices.each[number], 1.0)
