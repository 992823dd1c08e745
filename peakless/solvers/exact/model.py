"""The variables of a whole problem, and the two ways to keep what they take under a limit."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import INT_MIN, CpModel, IntVar, LinearExprT

from peakless.model.arrays import BLOCK, ENERGY, PROFILE, SITE, Ints
from peakless.model.demand import most_power, parts_at_once
from peakless.model.lists import ragged
from peakless.model.loads import sum_intervals
from peakless.model.problem import Problem
from peakless.model.windows import must_serve
from peakless.solvers.exact.variables import Alternative, Piece, end_of, pausing_job, start_of, unbroken_job


class Interrupted(Exception):
    """Time ran out while the model was being built."""


class Model:
    """Power is counted in `unit` watts, the greatest divisor of all that can be drawn."""

    def __init__(self, problem: Problem, time_indexed: bool, stop: Callable[[], bool]) -> None:
        self.problem = problem
        self.time_indexed = time_indexed
        self._stop = stop
        self.cp = CpModel()
        jobs = problem.jobs
        self.unit = _power_unit(problem)
        self.has_setups = bool(np.count_nonzero(jobs.setup_slots))
        self.at_once = parts_at_once(problem)
        self.jobs = []
        self.alternatives_under: dict[int, list[Alternative]] = {SITE: []}
        for job, needed in enumerate(must_serve(problem).tolist()):
            self.keep_time()
            served = self.cp.new_int_var(int(needed), 1, "")
            if jobs.shape[job] in (BLOCK, PROFILE):
                variables = unbroken_job(self.cp, jobs, job, served, time_indexed)
            else:
                variables = pausing_job(self.cp, jobs, job, served, self.at_once.item(job), self.has_setups)
            self.jobs.append(variables)
            for alternative in variables.alternatives:
                for node in problem.network.path(alternative.node):
                    self.alternatives_under.setdefault(node, []).append(alternative)

    def keep_time(self) -> None:
        if self._stop():
            raise Interrupted

    def start(self, job: int) -> IntVar:
        self.keep_time()
        return start_of(self.cp, self.problem.jobs, job, self.jobs[job])

    def end(self, job: int) -> LinearExprT:
        self.keep_time()
        return end_of(self.cp, self.problem.jobs, job, self.jobs[job])

    def pieces(self, node: int, of: Callable[[Alternative], list[Piece]]) -> list[Piece]:
        pieces = []
        for alternative in self.alternatives_under[node]:
            self.keep_time()
            pieces += of(alternative)
        return pieces

    def power(self, node: int) -> list[Piece]:
        return self.pieces(node, lambda alternative: alternative.power(self.unit))

    def most_drawn(self) -> Ints:
        """For each slot, the units that the jobs could draw if all chose it."""
        jobs = self.problem.jobs
        highest = most_power(self.problem) * (jobs.window_start < jobs.window_end)
        return sum_intervals(self.problem.slots, jobs.window_start, jobs.window_end, highest) // self.unit

    def keep_under(self, pieces: list[Piece], free: Ints, extra: IntVar | None = None) -> None:
        """In each slot the pieces take at most `free`, plus `extra` if it is given."""
        if self.time_indexed:
            for slot, variables, scales in self.by_slot(pieces):
                if extra is not None:
                    variables = [*variables, extra.index]
                    scales = [*scales, -1]
                self.add_row(variables, scales, INT_MIN, free.item(slot))
            return
        # A cumulative has one capacity, so fixed intervals take up what a slot has less than the most.
        intervals = [
            self.cp.new_optional_fixed_size_interval_var(piece.start, piece.slots, piece.present, "")
            for piece in pieces
        ]
        demands = [
            piece.scale if piece.level is piece.present else piece.scale * piece.level for piece in pieces
        ]
        most = int(free.max())
        borders = np.flatnonzero(np.diff(free, prepend=most + 1, append=most + 1)).tolist()
        for first, end in pairwise(borders):
            if free[first] < most:
                intervals.append(self.cp.new_fixed_size_interval_var(first, end - first, ""))
                demands.append(most - free.item(first))
        self.cp.add_cumulative(intervals, demands, most if extra is None else most + extra)

    def by_slot(self, pieces: list[Piece]) -> Iterator[tuple[int, list[int], list[int]]]:
        """The slots that pieces of fixed start cover, each with the variables there and their scales."""
        rows = [(piece.start, piece.slots, piece.level.index, piece.scale) for piece in pieces]
        start, slots, variable, scale = np.array(rows, np.int64).reshape(-1, 4).T
        piece, slot = ragged(start, start + slots)
        order = np.argsort(slot, kind="stable")
        covered, firsts = np.unique(slot[order], return_index=True)
        for here, chosen in zip(covered.tolist(), np.split(piece[order], firsts[1:]), strict=False):
            self.keep_time()
            yield here, variable[chosen].tolist(), scale[chosen].tolist()

    def add_row(self, variables: list[int], scales: list[int], lowest: int, highest: int) -> None:
        """Written straight into the model, since building expressions would take most of the time."""
        row = self.cp.proto.constraints.add().linear
        row.vars.extend(variables)
        row.coeffs.extend(scales)
        row.domain.extend((lowest, highest))


def _power_unit(problem: Problem) -> int:
    jobs = problem.jobs
    base = problem.network.base[SITE]
    if np.count_nonzero(jobs.shape == ENERGY):
        return 1
    powers = [jobs.mode_power.items, jobs.profile.items]
    if problem.objective == "peak":  # the peak is counted in units too, from the lowest base load
        powers.append(base - base.min())
    return max(int(np.gcd.reduce(np.concatenate(powers))), 1)
