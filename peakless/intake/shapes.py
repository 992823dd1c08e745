"""Tells each job's shape from the fields that it has."""

from functools import cache
from typing import NamedTuple

import numpy as np

from peakless.intake.batch import Batch
from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, PROFILE, Ints


class _Shape(NamedTuple):
    code: int
    title: str
    needs: tuple[str, ...]
    allows: tuple[str, ...] = ()


class _Fault(NamedTuple):
    field: str
    code: str
    message: str


_POWER_AND_TIME = ("power_kw", "duration_minutes")
_RUN_RULES = (
    "min_run_minutes",
    "min_pause_minutes",
    "max_starts",
    "current_kw",
    "running_minutes",
    "paused_minutes",
)
_OF_ENERGY = (
    "min_power_kw",
    "power_step_kw",
    "delivered_kwh",
    "taper",
    "targets",
    "optional_kwh",
    "optional_value_per_kwh",
)
_ZERO_COUNTS = ("energy_kwh", "max_starts")
_BLOCK = _Shape(BLOCK, "a block", _POWER_AND_TIME, ("fixed_start",))
_INTERRUPTIBLE = _Shape(
    INTERRUPTIBLE, "an interruptible job", _POWER_AND_TIME, ("interruptible", "splittable", *_RUN_RULES)
)
_SHAPES = (
    _BLOCK,
    _Shape(PROFILE, "a profile", ("profile_kw",), ("fixed_start",)),
    _Shape(BLOCK, "a job with modes", ("modes",)),
    _Shape(ENERGY, "an energy job", ("energy_kwh", "max_power_kw"), (*_OF_ENERGY, *_RUN_RULES)),
)
_WHO_MAY_HAVE = {
    "interruptible": "It goes with power_kw and duration_minutes; an energy job may pause without it.",
    **dict.fromkeys(_RUN_RULES, "It is for an energy job, or one with interruptible: true."),
    "splittable": "It needs interruptible: true, with power_kw and duration_minutes.",
    **dict.fromkeys(_OF_ENERGY, "It goes with energy_kwh and max_power_kw."),
    "fixed_start": "Only a block or a profile can be pinned; to re-plan this job, send what remains of it.",
}
_FIELDS = (*(name for shape in _SHAPES for name in shape.needs), *_WHO_MAY_HAVE)


def read_shapes(batch: Batch) -> Ints | None:
    """None, if some job has no proper shape."""
    names = [name for name in _FIELDS if name in batch.columns]
    pattern = np.zeros(len(batch), np.int64)
    for bit, name in enumerate(names):
        pattern[batch.given(name) if name in _ZERO_COUNTS else batch.flags(name)] += 1 << bit

    shapes, sound = np.empty(len(batch), np.int64), True
    for bits in sorted(set(pattern.tolist())):
        verdict = _shape_of(tuple(name for bit, name in enumerate(names) if bits >> bit & 1))
        if isinstance(verdict, _Fault):
            sound = False
            for row in np.flatnonzero(pattern == bits).tolist():
                batch.error(row, *verdict)
        else:
            shapes[pattern == bits] = verdict
    return shapes if sound else None


@cache
def _shape_of(given: tuple[str, ...]) -> int | _Fault:
    meant = [(shape, name) for shape in _SHAPES for name in shape.needs if name in given]
    if not meant:
        choices = "; or ".join(" and ".join(shape.needs) for shape in _SHAPES)
        return _Fault("", "missing_shape", f"The job does not say what it draws. Give it {choices}.")
    (shape, field), (other, other_field) = meant[0], meant[-1]
    if shape is not other:
        message = f"{field} makes it {shape.title} and {other_field} {other.title}. Keep the fields of one."
        return _Fault(other_field, "mixed_shapes", message)
    if shape is _BLOCK and "interruptible" in given:
        shape = _INTERRUPTIBLE
    for name in shape.needs:
        if name not in given:
            return _Fault(name, "missing_field", f"{field} makes it {shape.title}, which needs {name} too.")
    for name in given:
        if name not in shape.needs + shape.allows:
            return _Fault(
                name, "not_applicable", f"{name} does not apply to {shape.title}. {_WHO_MAY_HAVE[name]}"
            )
    return shape.code
