"""What the rows charge a device, and how its answer and their multipliers move them."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import NONE
from peakless.solvers.prices.state import Course, Devices, Rows

NEAR: Final = 0.02  # of a device's size: a row that it would reach with a smaller move counts as binding


@inline_kernel
def _price(rows: Rows, row: int, slot: int) -> tuple[float, float, float]:
    """The row's price, and by how much its sum can rise and fall before that price moves."""
    shifted, high, penalty = rows.shifted[row, slot], rows.high[row, slot], rows.penalty[row]
    least, most = rows.least_price[row, slot], rows.most_price[row, slot]
    if rows.partner[row] != NONE:
        size = math.sqrt(shifted**2 + rows.shifted[rows.partner[row], slot] ** 2)
        room = max(high - size, 0.0) * 0.7
        return min(penalty * (size - high), most) * shifted / size if size > high else 0.0, room, room
    up, down = high - shifted, shifted - rows.low[row, slot]
    price = penalty * (min(down, 0.0) - min(up, 0.0))
    if price > most:
        return most, math.inf, (price - most) / penalty
    if price < least:
        return least, (least - price) / penalty, math.inf
    return price, max(up, 0.0) if price == 0 else 0.0, max(down, 0.0) if price == 0 else 0.0


@inner_kernel
def load_prices(course: Course, rows: Rows, device: Any, port: int, boxed: bool) -> None:
    """Sets `price` and `curve` to a parabola that touches the rows' cost at `power`, and is nowhere under it.

    If `boxed`, a row that is far from binding narrows the range of power instead of bending the parabola,
    so that the smallest difference in price still moves the device all the way.
    """
    for step in range(device.slots):
        course.price[step] = course.curve[step] = 0.0
    for entry in range(rows.offsets[port], rows.offsets[port + 1]):
        row, factor = rows.row[entry], rows.factor[entry]
        curve, per_watt = rows.penalty[row] * factor * factor, 1 / abs(factor)
        for step in range(device.slots):
            price, up, down = _price(rows, row, device.first_slot + step)
            course.price[step] += factor * price
            up, down = (up * per_watt, down * per_watt) if factor > 0 else (down * per_watt, up * per_watt)
            room, power = min(up, down), course.power[step]
            if boxed and room > NEAR * device.size:
                course.least[step] = max(course.least[step], min(power - down, course.most[step]))
                course.most[step] = min(course.most[step], max(power + up, course.least[step]))
            elif room < device.size:
                course.curve[step] += curve * (1 - room / device.size) ** 2


@inner_kernel
def load_secants(course: Course, rows: Rows, device: Any, port: int) -> None:
    """Like `load_prices`, but with what the rows truly charge for the minimum power and for the maximum.

    So a device that switches leaves alone a slot that has no room for it. One that finds room for some of its
    power takes no more than that, since no parabola follows the rise of a limit's penalty.
    """
    least = min(max(device.min_power, device.max_power * NEAR), device.max_power)
    for step in range(device.slots):
        slot, most = device.first_slot + step, device.max_power
        for entry in range(rows.offsets[port], rows.offsets[port + 1]):
            row, factor = rows.row[entry], rows.factor[entry]
            if factor > 0 and rows.most_price[row, slot] == math.inf and rows.partner[row] == NONE:
                room = (rows.high[row, slot] - rows.shifted[row, slot]) / factor + course.power[step]
                most = min(most, room) if room >= least else most
        if course.least[step] < course.most[step]:
            course.most[step] = min(course.most[step], most)

        at_least = at_most = 0.0
        for entry in range(rows.offsets[port], rows.offsets[port + 1]):
            row, factor = rows.row[entry], rows.factor[entry]
            without = rows.shifted[row, slot] - factor * course.power[step]
            at_rest = _cost(rows, row, slot, without)
            at_least += _cost(rows, row, slot, without + factor * least) - at_rest
            at_most += _cost(rows, row, slot, without + factor * most) - at_rest
        course.curve[step] = max(2 * (at_most / most - at_least / least) / most, 0.0)
        course.price[step] = at_least / least + course.curve[step] * course.power[step]


@inline_kernel
def _cost(rows: Rows, row: int, slot: int, shifted: float) -> float:
    """The row's term of the augmented Lagrangian, whose slope is its price."""
    high, penalty = rows.high[row, slot], rows.penalty[row]
    if rows.partner[row] != NONE:
        beyond = max(math.sqrt(shifted**2 + rows.shifted[rows.partner[row], slot] ** 2) - high, 0.0)
    else:
        beyond = max(shifted - high, 0.0) + min(shifted - rows.low[row, slot], 0.0)
    price = min(max(penalty * beyond, rows.least_price[row, slot]), rows.most_price[row, slot])
    return price * (beyond - price / penalty / 2)


@inner_kernel
def add_terms(course: Course, device: Any, terms: Any, thrift: float) -> None:
    """Adds the device's own small costs, and makes `price` the slope at 0 W."""
    inertia, smoothing = terms.inertia / device.size, terms.smoothing / device.size
    for step in range(device.slots):
        # The last part keeps the ramps wide enough for floating point, however high the prices are.
        curve = course.curve[step] + inertia + 1e-8 * abs(course.price[step]) / device.size
        course.price[step] += thrift - curve * course.power[step]
        course.curve[step] = curve + smoothing


@inner_kernel
def move(devices: Devices, rows: Rows, device: Any, course: Course) -> None:
    """Makes the course's power the device's own."""
    change = course.work[0]
    for step in range(device.slots):
        cell = device.first_cell + step
        change[step], devices.power[cell] = course.power[step] - devices.power[cell], course.power[step]
    for entry in range(rows.offsets[device.port], rows.offsets[device.port + 1]):
        shifted, factor = rows.shifted[rows.row[entry], device.first_slot :], rows.factor[entry]
        for step in range(device.slots):
            shifted[step] += factor * change[step]


@inner_kernel
def add_draw(devices: Devices, rows: Rows, device: Any, times: float) -> None:
    """Counts the device's power so many more times in the rows of its port."""
    for entry in range(rows.offsets[device.port], rows.offsets[device.port + 1]):
        for step in range(device.slots):
            watts = times * devices.power[device.first_cell + step]
            rows.shifted[rows.row[entry], device.first_slot + step] += rows.factor[entry] * watts


@inner_kernel
def update_multipliers(rows: Rows, growth: float) -> None:
    """Makes each price the new multiplier, and raises all penalties by the factor `growth`."""
    count, slots = rows.shifted.shape
    for row in range(count):
        partner = rows.partner[row]
        if NONE < partner < row:
            continue
        for slot in range(slots):
            other = 0.0 if partner == NONE else _price(rows, partner, slot)[0]
            _set_multiplier(rows, row, slot, _price(rows, row, slot)[0], growth)
            if partner != NONE:
                _set_multiplier(rows, partner, slot, other, growth)
    for row in range(count):
        rows.penalty[row] *= growth


@inline_kernel
def _set_multiplier(rows: Rows, row: int, slot: int, price: float, growth: float) -> None:
    rows.shifted[row, slot] += (price / growth - rows.multiplier[row, slot]) / rows.penalty[row]
    rows.multiplier[row, slot] = price
