"""The jobs that get all their slots when they start, since a part of them would be worth nothing."""

from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import ENERGY, INTERRUPTIBLE, NONE, PROFILE, Flags, Ints
from peakless.model.demand import least_power
from peakless.model.loads import pinned_schedule
from peakless.model.problem import Problem
from peakless.model.tapers import tapered_power
from peakless.rule.bookings import Bookings, Layout, Place
from peakless.rule.room import Room

Run = tuple[int, Ints]  # its first slot, and its watts in each


class WholeJobs:
    """Starts every shape but the energy job, and that too where it holds a place or may be left out."""

    def __init__(self, problem: Problem, bookings: Bookings, layout: Layout | None, window_end: Ints) -> None:
        self._problem = problem
        self._jobs = problem.jobs
        self.bookings = bookings
        self._window_end = window_end
        self.layout = layout
        self._least_start: list[int] = np.where(
            self._jobs.shape == PROFILE, 0, least_power(self._jobs)
        ).tolist()
        self.node = np.full(len(self._jobs), NONE)
        self.runs: list[tuple[int, Run]] = []  # each with its job
        self.places: dict[int, Place] = {}

    def place_pinned(self) -> bool:
        """Their load is booked from the outset. Says whether each has found a station and modules."""
        jobs, pinned = self._jobs, pinned_schedule(self._problem)
        self.node[jobs.pinned] = pinned.node[jobs.pinned]
        if self.layout is None:
            return True
        drawing = np.unique(pinned.job)
        watts = jobs.mode_power.first
        without_modules = []
        for job in drawing[np.lexsort((-watts[drawing], jobs.window_start[drawing]))].tolist():
            node, start, end = self.node.item(job), jobs.window_start.item(job), jobs.window_end.item(job)
            place = self.layout.hold(node, start, end, 0, watts.item(job))
            if place is None and self._problem.best_effort:
                place = self.layout.hold(node, start, end, 0, 0)
                without_modules.append((node, start, end))
            if place is None:
                return False
            self.places[job] = place
        for run in without_modules:
            self.layout.close_row(*run)
        return True

    def start(self, job: int, slot: int, room: Room) -> int | None:
        """Starts the job in this slot if all of it fits, and returns its end."""
        jobs, bookings = self._jobs, self.bookings
        for node in jobs.nodes[job].tolist():
            port = bookings.port(node, jobs.wiring.item(job))
            if (free := room.free(port)) < self._least_start[job]:
                continue
            for runs in self._ways_to_run(job, slot, port, node, free):
                end = runs[-1][0] + len(runs[-1][1])
                if not self._hold_place(job, node, slot, end, runs[0][1]):
                    continue
                for start, watts in runs:
                    bookings.book(port, node, slice(start, start + len(watts)), watts)
                    self.runs.append((job, (start, watts)))
                room.add(port, runs[0][1].item(0))
                self.node[job] = node
                return end
        return None

    def _hold_place(self, job: int, node: int, start: int, end: int, watts: Ints) -> bool:
        if self.layout is None:
            return True
        place = self.layout.hold(node, start, end, self._jobs.setup_slots.item(job), int(watts.max()))
        if place is not None:
            self.places[job] = place
        return place is not None

    def _ways_to_run(self, job: int, slot: int, port: int, node: int, free: float) -> Iterator[list[Run]]:
        """Those that begin in this slot and fit, the quickest first."""
        jobs, bookings = self._jobs, self.bookings
        end = self._window_end.item(job)
        if jobs.shape[job] == INTERRUPTIBLE and self.layout is None:
            power = jobs.mode_power[job].item(0)
            if power <= free and (
                runs := self._earliest_runs(job, slot, bookings.fits(port, node, slice(slot, end), power))
            ):
                yield [(start, np.full(length, power)) for start, length in runs]
            return
        for watts in self._unbroken_draws(job, slot, end - slot):
            in_time = 0 < len(watts) <= end - slot
            if (
                in_time
                and watts[0] <= free
                and bookings.fits(port, node, slice(slot, slot + len(watts)), watts).all()
            ):
                yield [(slot, watts)]

    def _unbroken_draws(self, job: int, slot: int, slots_left: int) -> Iterator[Ints]:
        jobs = self._jobs
        if jobs.shape[job] == PROFILE:
            yield jobs.profile[job]
        elif jobs.shape[job] == ENERGY:
            yield from self._charges(job, slot, slots_left)
        else:
            for length, power in sorted(
                zip(jobs.mode_slots[job].tolist(), jobs.mode_power[job].tolist(), strict=True)
            ):
                yield np.full(length, power)

    def _charges(self, job: int, slot: int, slots_left: int) -> Iterator[Ints]:
        """An energy job in one run: at full power, or as slowly as its window allows."""
        jobs = self._jobs
        most, least, step = jobs.mode_power[job].item(0), jobs.min_power.item(job), jobs.power_step.item(job)
        under_way = jobs.running[job] and slot == 0
        if not (under_way or jobs.max_starts[job]):
            return
        shortest = jobs.must_run.item(job) if under_way else jobs.min_run.item(job)

        def enough(watts: int) -> int:
            return min(least + -(-max(watts - least, 0) // step) * step, most)

        energy = jobs.energy.item(job)
        for pace in dict.fromkeys((most, enough(-(-energy // max(slots_left, 1))))):
            watts: list[int] = []
            drawn = 0
            while len(watts) < slots_left and (drawn < energy or len(watts) < shortest):
                still_held = max(shortest - len(watts) - 1, 0)
                power = min(pace, enough(energy - drawn - still_held * least))
                if jobs.taper_slope[job]:
                    tapered = int(tapered_power(jobs, np.array(job), np.array(drawn)))
                    power = min(power, tapered if tapered < least else tapered - (tapered - least) % step)
                watts.append(power)
                drawn += power
            by_border = np.concatenate(([0], np.cumsum(watts)))
            in_time = (
                by_border[np.clip(jobs.target_slot[job] - slot, 0, len(watts))] >= jobs.target_energy[job]
            )
            complete = drawn >= energy and in_time.all()
            if len(watts) >= shortest and all(watts) and (complete or self._problem.best_effort):
                yield np.array(watts, np.int64)

    def _earliest_runs(self, job: int, slot: int, fits: Flags) -> list[tuple[int, int]]:
        """The start and length of each run of an interruptible job, the first from this slot; or none."""
        jobs = self._jobs
        left, starts = jobs.mode_slots[job].item(0), jobs.max_starts.item(job)
        min_run, min_pause = jobs.min_run.item(job), jobs.min_pause.item(job)
        stretches = np.flatnonzero(np.diff(fits, prepend=False, append=False)).reshape(-1, 2) + slot
        runs: list[tuple[int, int]] = []
        rested = slot
        for start, end in stretches.tolist():
            start = max(start, rested)
            under_way = start == 0 and jobs.running[job]
            length = min(end - start, left)
            if length < left:
                length = min(length, left - min_run)  # what remains must make a run of its own
            shortest = max(jobs.must_run.item(job), 1) if under_way else min_run
            too_many = not under_way and starts < 1 + (length < left)
            if length < shortest or too_many:
                continue
            runs.append((start, length))
            left -= length
            starts -= not under_way
            rested = start + length + min_pause
        return runs if runs and not left and runs[0][0] == slot else []
