"""Resolves the names in `after`, once all jobs are known."""

import numpy as np

from peakless.intake.demand import offsets_of, positions_of, without_repeats
from peakless.intake.findings import NAMES_COMPARED, Findings, describe_cycle, suggestion
from peakless.model.arrays import NONE, Flags
from peakless.model.jobs import Jobs
from peakless.model.lists import Lists
from peakless.model.order import find_cycle
from peakless.schema import limits


def resolve_order(jobs: Jobs, names: list[str], full: Flags, findings: Findings) -> Lists:
    """`jobs.after` holds positions in `names`. `full` marks the energy jobs that need nothing."""
    position = dict(zip(jobs.ids, range(len(jobs)), strict=True))
    named = np.array([position.get(name, NONE) for name in names], np.int64)
    after = Lists(jobs.after.offsets, named[jobs.after.items])
    for job, index in positions_of(after, after.items == NONE):
        name = names[jobs.after[job][index]]
        near = jobs.ids[max(job - NAMES_COMPARED // 2, 0) : job + NAMES_COMPARED // 2]
        hint = suggestion(name, (other for other in near if other != jobs.ids[job]))
        message = f"There is no job {name!r}. If it has ended, drop it from after.{hint}"
        findings.error(f"jobs[{job}].after[{index}]", "unknown_job", message, jobs.ids[job])
    findings.raise_errors()

    # Where every job follows only jobs listed before it, there can be no cycle.
    if (after.items >= after.owners).any() and (cycle := find_cycle(after)):
        chain = describe_cycle([jobs.ids[job] for job in cycle], "after")
        message = f"The order is a cycle: {chain}. Remove one of these links."
        findings.error(f"jobs[{cycle[0]}].after", "cycle", message, jobs.ids[cycle[0]])
        findings.raise_errors()
    after = _bypassed(without_repeats(after), full, findings)
    if not jobs.only_wish[after.items].any():
        return after
    # A job that only wishes for energy may draw nothing, so its followers also follow what it follows.
    further = _bypassed(after, jobs.only_wish, findings)
    owners = np.concatenate((after.owners, further.owners))
    items = np.concatenate((after.items, further.items))[np.argsort(owners, kind="stable")]
    return without_repeats(Lists(after.offsets + further.offsets, items))


def _bypassed(after: Lists, full: Flags, findings: Findings) -> Lists:
    """A job that needs nothing takes no time, so its followers follow what it follows."""
    while (through := full[after.items]).any():
        # Each round halves the chains of such jobs, since their own links are replaced too.
        links = np.count_nonzero(~through) + after.sizes[after.items[through]].sum()
        what = "`after` links, with those that pass through jobs that need no energy"
        findings.limit("jobs", links, limits.MAX_LIST_ITEMS, what)
        inherited, owners = after.take(after.items[through]), after.owners
        owners = np.concatenate((owners[~through], owners[through][inherited.owners]))
        items = np.concatenate((after.items[~through], inherited.items))[np.argsort(owners, kind="stable")]
        after = without_repeats(Lists(offsets_of(np.bincount(owners, minlength=len(full))), items))
    return Lists(offsets_of(after.sizes * ~full), after.items[~full[after.owners]]) if full.any() else after
