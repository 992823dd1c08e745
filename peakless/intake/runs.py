"""The rules on the runs of heaters and of jobs that may pause: how long, how many, and the one under way."""

from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.demand import whole_slots
from peakless.model.arrays import INTERRUPTIBLE, UNLIMITED, Flags, Ints


def read_runs(batch: Batch, may_draw_now: Flags, slot_minutes: int) -> dict[str, Any]:
    """`min_run`, and those other columns of `RunRules` that the batch has."""
    least_minutes = batch.numbers("min_run_minutes")
    drawing = batch.flags("current_kw")
    running = drawing & may_draw_now
    columns: dict[str, Any] = {"min_run": np.maximum(whole_slots(least_minutes, slot_minutes), 1)}
    if "min_pause_minutes" in batch.columns:
        columns["min_pause"] = np.maximum(whole_slots(batch.numbers("min_pause_minutes"), slot_minutes), 1)
    if "max_starts" in batch.columns:
        most = batch.numbers("max_starts").astype(np.int64)
        columns["max_starts"] = np.where(batch.given("max_starts"), most, UNLIMITED)
    if "current_kw" in batch.columns:
        columns["running"] = running
        message = "has a current_kw, but may not draw in the first slot. It is planned as switched off."
        batch.warn(drawing & ~running, "running_before_window", lambda device: message)
    if "running_minutes" in batch.columns:
        message = "running_minutes needs current_kw, which says that it is on."
        unsaid = batch.flags("running_minutes") & ~batch.given("current_kw")
        batch.forbid(unsaid, "current_kw", "missing_field", lambda device: message)
        minutes_left = np.maximum(least_minutes - batch.numbers("running_minutes"), 0)
        columns["must_run"] = whole_slots(minutes_left, slot_minutes) * (
            running & batch.given("running_minutes")
        )
    return columns


def read_rest(batch: Batch, may_draw_now: Flags, slot_minutes: int) -> Ints:
    """The slots from the horizon's start for which each device's pause goes on."""
    pause = batch.numbers("min_pause_minutes")
    drawing = batch.flags("current_kw")
    minutes_left = np.maximum(pause - batch.numbers("paused_minutes"), 0) * batch.given("paused_minutes")
    return whole_slots(np.where(drawing, pause * ~may_draw_now, minutes_left), slot_minutes)


def read_job_runs(
    batch: Batch, shape: Ints, slots: Ints, window: tuple[Ints, Ints], slot_minutes: int
) -> dict[str, Any]:
    """With a `window_start` that waits for the end of a pause. `slots` is the length of each first mode."""
    first, end = window
    columns = read_runs(batch, first == 0, slot_minutes)
    if "min_run_minutes" in batch.columns:
        batch.forbid(
            (shape == INTERRUPTIBLE) & (columns["min_run"] > slots) & ~columns.get("running", np.False_),
            "min_run_minutes",
            "out_of_range",
            lambda job: (
                f"min_run_minutes must be at most duration_minutes, {job['duration_minutes']:g}, "
                f"not {job['min_run_minutes']:g}."
            ),
        )
    if "must_run" in columns:
        longest = np.where(shape == INTERRUPTIBLE, np.minimum(slots, end), end)
        columns["must_run"] = np.minimum(columns["must_run"], longest)
    if "min_pause_minutes" in batch.columns:
        first = np.maximum(first, np.minimum(read_rest(batch, first == 0, slot_minutes), end))
    return columns | {"window_start": first}
