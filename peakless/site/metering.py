"""Turns readings into the base load, and into the slots of the history."""

import math
from collections import defaultdict

from peakless.site import bills
from peakless.site.state import MINUTE, SITE, Document, Flows, Mean, Measured, Slot, Tank
from peakless.site.step import Step

# After a longer silence, a reading no longer says how the load was spread over the slots.
LONGEST_STEP = 30 * MINUTE
LONGEST_STEP_SLOTS = 1.5
# Generation that is so near to its limit may have had more to give.
AT_LIMIT_SHARE = 0.03
AT_LIMIT_KW = 0.05
JITTER_READINGS = 30  # over which the jitter is averaged


def read_tanks(step: Step, reading: Document) -> None:
    rows = {row["id"]: row for name in ("storage", "heating") for row in reading.get(name, ())}
    slot_start = step.slot_start
    for name, device in step.description.devices.items():
        row = rows.get(name, {})
        tank = step.state.tanks.get(name)
        level = row.get("level_kwh", row.get("temperature_c", tank.level if tank else device.initial))
        if not row:
            message = f"The reading lacks {name!r}, so it is planned from its last known level, {level:g}."
            step.warn("device_not_measured", message)
        if tank is None:
            tank = step.state.tanks[name] = Tank(level, level)
        elif step.start <= slot_start:
            share = (slot_start - step.start) / step.seconds
            tank.level_at_slot_start = tank.level + share * (level - tank.level)
        tank.level = level
        step.run(tank.switch, row.get("current_kw"), device.most_kw)


def read_meters(step: Step, reading: Document) -> None:
    """What a meter shows beyond the devices and the meters under it is its node's own base load."""
    description, state = step.description, step.state
    meters = {SITE: reading} | {feeder["id"]: feeder for feeder in reading.get("feeders", ())}
    controlled: defaultdict[str, float] = defaultdict(float)
    for name, tank in state.tanks.items():
        controlled[description.devices[name].node] += tank.switch.kw
    for stay in state.stays.values():
        controlled[stay.node or SITE] += stay.switch.kw

    metered_below: defaultdict[str, float] = defaultdict(float)
    hidden: dict[str, str] = {}  # by node: a feeder under it whose own load no meter tells apart
    before = state.measured.get(SITE)
    state.measured = {}
    for name, node in description.nodes.items():
        below = metered_below[name]
        if name in meters:
            uncontrolled = meters[name]["grid_kw"] - controlled[name]
            state.measured[name] = _measured(step, name, meters[name], uncontrolled, below, hidden.get(name))
            below = uncontrolled
        if node.parent is not None:
            controlled[node.parent] += controlled[name]
            metered_below[node.parent] += below
            if name not in meters and node.has_load:
                hidden[node.parent] = name
    state.step_seconds = step.seconds
    if before is not None:
        change_kw = abs(state.measured[SITE].uncontrolled_kw - before.uncontrolled_kw)
        state.jitter_kw += (change_kw - state.jitter_kw) / JITTER_READINGS


def _measured(
    step: Step, name: str, meter: Document, uncontrolled: float, metered_below: float, hidden: str | None
) -> Measured:
    node = step.description.nodes[name]
    generation = max(meter["generation_kw"], 0) if "generation_kw" in meter else None
    base: float | None = uncontrolled - metered_below + (generation or 0)
    title = "the site" if name == SITE else f"feeder {name!r}"
    if hidden is not None:
        base = None
        message = f"Feeder {hidden!r} has load of its own and no reading"
        step.warn("base_load_unknown", f"{message}, so the base load of {title} is not learned.")
    elif node.has_generation and generation is None:
        base = None
        message = f"The reading has no generation_kw for {title}, so its base load is not learned."
        step.warn("base_load_unknown", message)
    elif node.has_phase_loads:  # they are part of what the meter shows, and would count twice
        base = None
    return Measured(meter["grid_kw"], uncontrolled, base, generation)


def is_curtailed(limits: dict[str, float], name: str, measured: Measured) -> bool:
    if name not in limits or measured.generation_kw is None:
        return False
    return math.isclose(measured.generation_kw, limits[name], rel_tol=AT_LIMIT_SHARE, abs_tol=AT_LIMIT_KW)


def advance(step: Step) -> None:
    """Spreads the measured powers over the step, and closes the slots and the bills that have ended."""
    state, slot = step.state, step.description.slot
    is_silence = step.seconds > max(LONGEST_STEP, LONGEST_STEP_SLOTS * slot)
    if is_silence:
        since = step.calendar.text(step.start)
        step.warn(
            "readings_missed", f"There was no reading since {since}. That time is a gap in the history."
        )
    time = step.start
    while state.flows or (time < step.end and not is_silence):
        slot_end = state.slot_start + slot
        if not is_silence:
            _add(step, min(slot_end, step.end) - time)
        if step.end < slot_end:
            break
        _close_slot(step)
        time = state.slot_start = slot_end
        bills.turn_bill(state, slot_end, step.calendar)
    if state.slot_start != step.slot_start:
        state.planned_kw = None
    state.slot_start = step.slot_start
    bills.turn_bill(state, state.slot_start, step.calendar)
    for stated in state.stated.values():
        stated.at = step.end if stated.at is None else stated.at


def _add(step: Step, seconds: float) -> None:
    for name, measured in step.state.measured.items():
        flows = step.state.flows.get(name) or step.state.flows.setdefault(name, Flows())
        # What is left of curtailed generation says nothing of the sun.
        curtailed = is_curtailed(step.state.generation_limits, name, measured)
        generation = None if curtailed else measured.generation_kw
        for mean, kw in (
            (flows.grid, measured.grid_kw),
            (flows.base, measured.base_kw),
            (flows.generation, generation),
        ):
            if kw is not None:
                mean.kw_seconds += kw * seconds
                mean.seconds += seconds


def _close_slot(step: Step) -> None:
    state, slot = step.state, step.description.slot

    def watts(mean: Mean) -> int | None:
        return round(1000 * mean.kw_seconds / mean.seconds) if 2 * mean.seconds >= slot else None

    bills.record_slot(state, step.description, step.calendar)
    site = state.flows.pop(SITE)
    feeders = {name: (watts(flows.base), watts(flows.generation)) for name, flows in state.flows.items()}
    planned = None if state.planned_kw is None else round(1000 * state.planned_kw)
    step.journal.append(
        Slot(
            int(state.slot_start),
            slot,
            watts(site.grid),
            watts(site.base),
            watts(site.generation),
            planned,
            feeders or None,
        )
    )
    state.flows = {}
    state.planned_kw = None
