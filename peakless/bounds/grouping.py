"""The kernels that list each job's choices and merge the jobs whose choices are equal."""

from typing import NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, kernel
from peakless.model.arrays import NONE, PROFILE, Floats, Ints

# The columns of a CHOICE.
_FIRST, _END, _LENGTH, _ROW, _POWER, _STATIONS, _MODULES, _ENERGY, _MOST_ENERGY, _RUN, _PROFILE = range(11)
_HASH_PRIME = 1_000_003
_HASH_MIXER = 0x2545F4914F6CDD1D


class JobColumns(NamedTuple):
    shape: Ints
    first: Ints  # of its window, like the next
    end: Ints
    energy: Ints
    overshoot: Ints  # how much more than `energy` it may take
    run: Ints  # its shortest
    parts: Ints  # how many stations it may use at once
    value: Floats


class JobLists(NamedTuple):
    """Each list of a job is a range of items, between two offsets."""

    mode_offsets: Ints
    mode_power: Ints
    mode_slots: Ints
    node_offsets: Ints
    nodes: Ints
    profile_offsets: Ints
    profiles: Ints


class NodeColumns(NamedTuple):
    lowest_row: Ints
    counts_stations: Ints  # whether a row on its way up does
    module_power: Ints  # 0 without modules


class Gathered(NamedTuple):
    """Room for the fields of `Groups`."""

    table: Ints  # [choice, column]
    offsets: Ints
    weight: Floats
    worth: Floats


@kernel
def gather_groups(
    jobs: JobColumns, lists: JobLists, nodes: NodeColumns, buckets: Ints, halves: bool, groups: Gathered
) -> int:
    """Writes each job's choices behind the groups so far, and takes them back if a group has the same.

    Without `buckets` for a hash table, no jobs are merged. Returns the number of groups.
    """
    table, offsets, weight, worth = groups
    merges = len(buckets) > 0
    count = 0
    for job in range(len(jobs.shape)):
        begin = offsets[count]
        size, holds = _write_choices(jobs, lists, nodes, job, table, begin)

        # Where only watts are priced, a job of p watts counts as p jobs of one watt, so jobs of any power
        # can share a group. An energy job of 10 W and 34 watt-slots becomes two groups of such jobs:
        # 6 that need 3 slots, and 4 that need 4.
        watts = table[begin, _POWER] if size else 0
        first_mode = lists.mode_offsets[job]
        if jobs.shape[job] > PROFILE:
            whole, rest = divmod(jobs.energy[job], max(watts, 1))
        else:
            whole = lists.mode_slots[first_mode]
            rest = 0
        only_watts_count = watts > 0 and not holds and jobs.value[job] == np.inf
        has_one_power = jobs.shape[job] != PROFILE and lists.mode_offsets[job + 1] - first_mode == 1
        divides = jobs.overshoot[job] == 0 and (rest == 0 or (halves and size == 1))
        by_the_watt = merges and only_watts_count and has_one_power and divides
        for half in range(2 if by_the_watt and rest > 0 else 1):
            weight[count] = 1
            worth[count] = jobs.value[job]
            offsets[count + 1] = offsets[count] + size
            if by_the_watt:
                weight[count] = rest if half else watts - rest
                _copy_for_one_watt(table, begin, offsets[count], size, whole + half)
            equal = _find_equal(table, offsets, worth, lists.profiles, buckets, count) if merges else count
            if equal == count:
                count += 1
            else:
                weight[equal] += weight[count]
    return count


@inline_kernel
def _write_choices(
    jobs: JobColumns, lists: JobLists, nodes: NodeColumns, job: int, table: Ints, begin: int
) -> tuple[int, bool]:
    """One for each node and mode that fits. Returns how many, and whether any holds stations or modules."""
    may_pause = jobs.shape[job] > PROFILE
    parts = jobs.parts[job]
    holds = False
    choice = begin
    for mode in range(lists.mode_offsets[job], lists.mode_offsets[job + 1]):
        power = lists.mode_power[mode] * parts
        slots = lists.mode_slots[mode]
        if slots == 0 or slots > (jobs.end[job] - jobs.first[job]) * parts:
            continue
        for position in range(lists.node_offsets[job], lists.node_offsets[job + 1]):
            node = lists.nodes[position]
            module = nodes.module_power[node]
            table[choice, _FIRST] = jobs.first[job]
            table[choice, _END] = jobs.end[job]
            table[choice, _LENGTH] = 0 if may_pause else slots
            table[choice, _ROW] = nodes.lowest_row[node]
            table[choice, _POWER] = power
            table[choice, _STATIONS] = nodes.counts_stations[node] * parts
            table[choice, _MODULES] = (power + module - 1) // module if module else 0
            table[choice, _ENERGY] = jobs.energy[job] if may_pause else power * slots
            table[choice, _MOST_ENERGY] = table[choice, _ENERGY] + jobs.overshoot[job]
            table[choice, _RUN] = jobs.run[job]
            table[choice, _PROFILE] = lists.profile_offsets[job] if jobs.shape[job] == PROFILE else NONE
            holds |= table[choice, _STATIONS] + module > 0
            choice += 1
    return choice - begin, holds


@inline_kernel
def _copy_for_one_watt(table: Ints, source: int, target: int, size: int, slots: int) -> None:
    """Copies so many choices, as those of a job that draws one watt for `slots`."""
    for choice in range(size):
        for field in range(table.shape[1]):
            table[target + choice, field] = table[source + choice, field]
        table[target + choice, _POWER] = 1
        table[target + choice, _ENERGY] = slots
        table[target + choice, _MOST_ENERGY] = slots


@inner_kernel
def _find_equal(table: Ints, offsets: Ints, worth: Floats, profiles: Ints, buckets: Ints, group: int) -> int:
    """An earlier group that equals this one; or this one, now entered in the hash table."""
    begin = offsets[group]
    size = offsets[group + 1] - offsets[group]
    code = np.float64(worth[group]).view(np.int64)
    for choice in range(begin, begin + size):
        for field in range(_PROFILE):
            code = code * _HASH_PRIME + table[choice, field]
    profile = table[begin, _PROFILE] if size else NONE
    length = 0 if profile == NONE else table[begin, _LENGTH]
    for slot in range(length):
        code = code * _HASH_PRIME + profiles[profile + slot]
    bucket = (code ^ code >> 32) * _HASH_MIXER >> 32
    while True:
        bucket = (bucket + 1) & (len(buckets) - 1)
        other = buckets[bucket]
        if other == NONE:
            buckets[bucket] = group
            return group
        theirs = offsets[other]
        same = offsets[other + 1] - theirs == size and worth[other] == worth[group]
        for choice in range(size if same else 0):
            for field in range(_PROFILE):
                same &= table[begin + choice, field] == table[theirs + choice, field]
            same &= (table[theirs + choice, _PROFILE] == NONE) == (profile == NONE)
        for slot in range(length if same else 0):
            same &= profiles[profile + slot] == profiles[table[theirs, _PROFILE] + slot]
        if same:
            return other
