"""The jobs of a problem, as columns."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.lists import Lists
from peakless.model.order import Order
from peakless.model.phases import BALANCED
from peakless.model.runs import NO_RUN_RULES
from peakless.model.tapers import NO_TAPER

# The columns that most requests leave alone, with the value that then stands for every job.
DEFAULTS = {
    **{name: value for name, value in NO_RUN_RULES.items() if name != "min_run"},
    **NO_TAPER,
    "power_step": 1,
    "least_offer": 0,
    "optional": 0,
    "optional_value": 0.0,
    "priority": 1.0,
    "delivered": 0,
    "wiring": BALANCED,
    "overhang": 0,
}


def default_columns(count: int) -> dict[str, Any]:
    """Those columns for so many jobs. They are read-only, and take no memory."""
    return {name: np.broadcast_to(value, count) for name, value in DEFAULTS.items()}


@dataclass(frozen=True)
class Jobs:
    """The jobs, a row each.

    Every job has at least one mode. A block has its own; the other shapes have exactly one:
    a profile its highest power and its length, an interruptible job its power and its number of
    slots, an energy job its maximum power and the fewest slots that deliver its energy.

    A pinned job is cut to the horizon, and its window is exactly its run. If nothing of it is left,
    it has 0 slots and no segments, and for `after` it starts and ends at its `window_start`. An energy job
    that needs nothing is such a pinned block too, unless it has optional energy. Then it has 0 slots, and is
    served even if it draws nothing.
    """

    ids: list[str]
    shape: Ints
    window_start: Ints  # both within 0..slots; the window may be too short for the job, or inverted
    window_end: Ints
    pinned: Flags
    mode_power: Lists  # at least 1 W, but for a profile of zeros or a job of 0 slots
    mode_slots: Lists  # same offsets as mode_power
    profile: Lists  # watts a slot; empty for other shapes
    energy: Ints  # what an energy job needs; 0 for other shapes
    optional: Ints  # what it may get on top of that
    optional_value: Floats  # money for each watt-slot of it
    target_slot: Lists  # slot borders, by each of which it has drawn
    target_energy: Lists  # so many watt-slots; same offsets
    taper_top: Floats  # like the next two, as in `Tapered`
    taper_slope: Floats
    taper_end: Ints
    least_offer: Ints  # what its charger offers at least, where the car takes less than that; else 0
    min_power: Ints  # of an energy job, at least 1; 0 for other shapes
    power_step: Ints  # an energy job draws nothing, or `min_power` plus whole steps up to its mode's power
    min_run: Ints  # like the next four, as in `RunRules`
    min_pause: Ints
    max_starts: Ints
    running: Flags
    must_run: Ints  # it may stop sooner once it has all its energy
    priority: Floats  # what a watt-slot counts under best effort; above 0
    delivered: Ints  # what an energy job had before the horizon, which counts in its share
    wiring: Ints  # a position in `phases.WIRINGS`
    overhang: Ints  # slots by which its deadline lies past the horizon; only messages read it
    value: Floats  # not negative
    required: Flags
    preferred_start: Ints  # or NONE
    after: Lists  # jobs that must have ended first; no cycles
    nodes: Lists  # where it may connect; never empty
    setup_slots: Ints
    setup_class: Ints  # or NONE, which equals no class, not even itself
    splittable: Flags
    connector_id: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def only_wish(self) -> Flags:
        """The energy jobs whose energy is all optional."""
        return (self.energy == 0) & (self.optional > 0)

    @cached_property
    def order(self) -> Order:
        """The links that bind in every schedule, which those of a job that may draw nothing do not."""
        order = Order.of(self.after)
        if not order.later.size or not self.only_wish.any():
            return order
        binds = ~(self.only_wish[order.earlier] | self.only_wish[order.later])
        return Order(order.earlier[binds], order.later[binds], order.count)

    def take(self, chosen: Ints) -> "Jobs":
        """These jobs alone, renumbered. Order on a job that is not among them is dropped."""
        columns = {
            field.name: getattr(self, field.name).take(chosen)
            for field in fields(self)
            if field.name != "ids"
        }
        number = np.full(len(self), NONE)
        number[chosen] = np.arange(len(chosen))
        earlier = number[columns["after"].items]
        kept_before = np.concatenate(([0], np.cumsum(earlier != NONE)))
        columns["after"] = Lists(kept_before[columns["after"].offsets], earlier[earlier != NONE])
        return Jobs(ids=[self.ids[job] for job in chosen.tolist()], **columns)
