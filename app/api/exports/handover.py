"""Keeps the limits while one charger hands its power to another, though their clocks differ.

For some seconds around a slot's border, a connector may have raised its limit while another has not yet
lowered its own. Where a limit has no room for both, the raise waits. The car then stays on for longer at a
later border, if there is room, so that it still gets its energy.
"""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.app.api.exports.connectors import FOREVER, Connector, Step
from peakless.app.api.exports.profiles import OcppQuery
from peakless.app.api.exports.site_room import Place, SiteRoom
from peakless.app.api.exports.stored import StoredPlan
from peakless.model.arrays import Flags, Floats
from peakless.model.power_rows import TOLERANCE


class _Change(NamedTuple):
    """From one step to the next. All are in watts."""

    kept: int  # what both steps draw at the same place
    added: int
    dropped: int


class Handover:
    """Is told of every connector's steps, and then gives each its steps with the raises that must wait."""

    def __init__(self, plan: StoredPlan, room: SiteRoom, query: OcppQuery) -> None:
        self._plan = plan
        self._room = room
        self._can_feed = query.can_feed
        self._delay = min(query.raise_delay_seconds, plan.slot_seconds)
        self._under_peak = max(plan.total_kw) * 1000 - np.array(plan.total_kw) * 1000
        self._waits: dict[Place, Flags] = {}
        self.owed = Counter[str]()  # by device: the watt-seconds that are not made up

    def find_clashes(self, connectors: list[Connector], steps: list[list[Step]]) -> None:
        """Raises must fit into the room of the slot before, and what is still drawn into that of the next."""
        added, dropped = self._changes_by_place(connectors, steps)
        left = self._room.left + TOLERANCE
        clash = self._by_side(dropped) > left
        clash[:, 1:] |= self._by_side(added)[:, 1:] > left[:, :-1]
        on_network = np.zeros(left.shape[1], bool)
        if self._room.is_on_network and dropped:
            on_network = np.any(list(dropped.values()), axis=0)
        for place in added:
            self._waits[place] = clash[self._room.effect_at(place).sides].any(axis=0) | on_network

    def safe_steps(self, connector: Connector, steps: list[Step]) -> list[Step]:
        safe = steps[:1]
        ends = [step.start for step in steps[2:]] + [FOREVER]
        for (before, step), end in zip(pairwise(steps), ends, strict=False):
            change = self._change(connector, before, step)
            if change.added:
                start = self._raise_start(connector, step)
                held = step._replace(watts=change.kept)
            else:
                start = step.start + self._seconds_to_make_up(connector, before, step, end)
                held = before._replace(start=step.start)
            if start > step.start:
                safe.append(held)
                if step.device is not None:
                    self.owed[step.device.id] += (step.watts - held.watts) * (min(start, end) - step.start)
            if start < end:
                safe.append(step._replace(start=start))
        return safe

    def _change(self, connector: Connector, before: Step, step: Step) -> _Change:
        old = before.watts if self._can_feed else max(before.watts, 0)
        new = step.watts if self._can_feed else max(step.watts, 0)
        kept = min(old, new)
        if before.device is not step.device:
            place_of = self._room.place_of
            is_same_place = place_of(connector, before.device) == place_of(connector, step.device)
            kept = max(kept, 0) if is_same_place else 0
        return _Change(kept, max(new - kept, 0), max(old - kept, 0))

    def _changes_by_place(
        self, connectors: list[Connector], steps: list[list[Step]]
    ) -> tuple[dict[Place, Floats], dict[Place, Floats]]:
        """The watts that are added and dropped at each border. An idle limit fills the slots it touches."""
        slot = self._plan.slot_seconds
        borders = self._plan.horizon.slots + 1
        added: dict[Place, Floats] = defaultdict(lambda: np.zeros(borders))
        dropped: dict[Place, Floats] = defaultdict(lambda: np.zeros(borders))
        for connector, own in zip(connectors, steps, strict=True):
            for before, step in pairwise(own):
                change = self._change(connector, before, step)
                if change.added:
                    added[self._room.place_of(connector, step.device)][step.start // slot] += change.added
                if change.dropped:
                    border = math.ceil(step.start / slot)
                    dropped[self._room.place_of(connector, before.device)][border] += change.dropped
        return added, dropped

    def _by_side(self, watts: dict[Place, Floats]) -> Floats:
        """[side, border]"""
        sums = np.zeros(self._room.left.shape)
        for place, by_border in watts.items():
            effect = self._room.effect_at(place)
            sums[effect.sides] += np.outer(effect.factors, by_border)
        return sums

    def _raise_start(self, connector: Connector, step: Step) -> int:
        border = step.start // self._plan.slot_seconds
        if not self._waits[self._room.place_of(connector, step.device)][border]:
            return step.start
        return max(step.start, border * self._plan.slot_seconds + self._delay)

    def _seconds_to_make_up(self, connector: Connector, before: Step, step: Step, end: int) -> int:
        """For how long a car keeps its higher limit: within its window, the limits and the plan's peak."""
        plan = self._plan
        device = step.device
        watts = before.watts - step.watts
        if device is None or device is not before.device or step.watts < 0 or not watts:
            return 0
        owed = self.owed.get(device.id, 0)
        slot = step.start // plan.slot_seconds
        if owed <= 0 or slot >= plan.horizon.slots:
            return 0
        leaves = max((closes for opens, closes in plan.windows(device) if opens <= step.start), default=0)
        seconds = min(
            math.ceil(owed / watts),
            min(leaves, end) - step.start,
            plan.slot_seconds - self._delay,
            int(self._under_peak[slot] * plan.slot_seconds / watts),
        )
        place = self._room.place_of(connector, device)
        if seconds <= 0 or not self._room.grant(place, watts, np.array([slot])).all():
            return 0
        self._under_peak[slot] -= watts * seconds / plan.slot_seconds
        return seconds
