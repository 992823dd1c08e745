"""Fuses, unbalance, export and linear limits that the base load or one job breaks, whatever the rest does."""

import numpy as np

from peakless.diagnosis.headroom import Headroom, commonest
from peakless.diagnosis.lone import MOST_CELLS, in_all, stretch_around
from peakless.diagnosis.room import cannot_fit
from peakless.diagnosis.windows import TracedWindows
from peakless.diagnosis.wording import Words
from peakless.model.power_rows import TOLERANCE
from peakless.model.problem import Problem
from peakless.output.amounts import in_its_unit
from peakless.schema import Diagnosis


def base_over_row(problem: Problem, headroom: Headroom) -> Diagnosis | None:
    rows = headroom.rows
    excess = np.maximum(headroom.lowest - rows.high, rows.low - headroom.highest)
    if excess.max(initial=0) <= 2 * TOLERANCE:
        return None
    words = Words(problem)
    row, slot = divmod(int(excess.argmax()), problem.slots)
    span = stretch_around(excess[row] > 2 * TOLERANCE, slot)
    amount = float(excess[row, slot])
    too_high = headroom.lowest[row, slot] > rows.high[row, slot]
    helped = (headroom.lowest if too_high else headroom.highest)[row, slot] != rows.base[row, slot]
    message = (
        f"the base load alone passes {rows.name(problem.network, row)} {words.between(*span)}: at "
        f"{words.time(slot)} by {in_its_unit(problem.network, rows, row, amount)}"
        f"{', even with all that the plan can do against it' if helped else ''}."
    )
    return words.on_row(words.diagnosis("base_load_over_limit", message, [], span), rows, row, amount)


def misfit_under_rows(problem: Problem, headroom: Headroom, windows: TracedWindows) -> Diagnosis | None:
    """`problem` has only the jobs that must be served, and `headroom` is that of the whole problem."""
    jobs = problem.jobs
    words = Words(problem)
    for wiring in np.unique(jobs.wiring).tolist():
        room, row = headroom.by_node(len(problem.network), wiring)
        wired = np.flatnonzero(jobs.wiring == wiring)
        stuck = wired[cannot_fit(problem, room, wired, windows.first, windows.end, MOST_CELLS)].tolist()
        if not stuck:
            continue
        job = stuck[0]
        span = int(windows.first[job]), int(windows.end[job])
        place = jobs.nodes[job][0], slice(*span)
        tightest = commonest(row[place][room[place] < jobs.mode_power[job].max()])
        if tightest < 0:
            continue
        limit = headroom.rows.name(problem.network, tightest)
        message = (
            f"{words.jobs([job])} needs {words.need(job)}, which {limit} does not leave "
            f"{words.between(*span)} even with no other job running; raise that limit or lower the power."
        )
        message += in_all(stuck)
        found = words.diagnosis(
            "job_fits_nowhere", message, windows.with_causes([job]), span, involved=len(stuck)
        )
        return words.on_row(found, headroom.rows, tightest)
    return None
