"""Branch and bound, for what the relaxation leaves open. Each step of best effort is a program of its own."""

from dataclasses import dataclass

import numpy as np

from peakless.kernels.highs import Program
from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.goal import ROUNDING_WATTS
from peakless.model.shortfall import Shortfall
from peakless.runtime.run import Run
from peakless.solvers.linear import proofs
from peakless.solvers.linear.finishing import NAME, STEPS, finish, steps_of
from peakless.solvers.linear.matrix import Matrix
from peakless.solvers.linear.model import Sum
from peakless.solvers.linear.relaxation import Clock, Relaxation

FEWEST_NODES = 1000  # under `max_iterations`
FEW_PAIRS = 500
NEIGHBOURHOODS = (32, 32), (48, 192)  # how many further choices, and how many other columns, are set free
NEIGHBOURHOOD_SHARE, LEAST_NEIGHBOURHOOD_SECONDS = 0.4, 0.15  # the share is of the time that is left
# HiGHS's own heuristics and restarts cost more than a neighbourhood's whole tree.
NEIGHBOURHOOD_OPTIONS: dict[str, bool | int] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_max_nodes": 200,
}


@dataclass(frozen=True)
class Root:
    """The relaxation's optimum in the first step."""

    values: Floats
    reduced_costs: Floats


def add_caps(run: Run, matrix: Matrix, goals: list[tuple[str, Sum]], step: str) -> Shortfall | None:
    """Keeps the steps before this one as good as in the best schedule, and returns what that assumes."""
    earlier = [(name, goal) for name, goal in goals if STEPS.index(name) < STEPS.index(step)]
    if run.best is None or not earlier:
        return None
    best = run.best.shortfall
    for name, goal in earlier:
        most = (getattr(best, name) * (1 + 1e-12) - goal.constant) / goal.scale
        matrix.add_rows(1, (0, goal.columns, goal.factors / goal.scale), upper=most + 1e-9)
    return best


class Branching:
    """Without a `root` the powers are whole numbers too, for which the model's unit must be a watt."""

    def __init__(self, run: Run, relaxation: Relaxation, root: Root | None, finishing: float) -> None:
        self.run, self.relaxation, self.model, self.root = run, relaxation, relaxation.model, root
        self.finishing = finishing  # the seconds that turning a solution into a schedule takes
        choices = self.model.choices
        # The pairs that get a binary.
        self.pairs = (
            np.ones(choices.pairs.shape[1], bool) if root is None else choices.both_at_once(root.values)
        )

    def solve(self, clock: Clock) -> bool:
        """Says whether every step was solved to its end."""
        self.relaxation.formulation.limits.add_all_straight()
        steps, ended = steps_of(self.model.goals), True
        for sizes in NEIGHBOURHOODS if self.root is not None else ():
            if self.relaxation.dived.size and not (proofs.is_proven(self.run, steps[0][0]) or clock.over()):
                self._search_neighbourhood(*steps[0], sizes, clock)
        for position, (step, goal) in enumerate(steps):
            if self.run.infeasible or (position and self.run.best is None):
                break
            share = 1 if position == len(steps) - 1 else 0.6
            if not proofs.is_proven(self.run, step):
                ended &= self._solve_step(step, goal, clock.within(clock.left * share))
        return ended

    def _search_neighbourhood(self, step: str, goal: Sum, sizes: tuple[int, int], clock: Clock) -> None:
        """Fixes what the root and the last dive both hold at a bound, but for the cheapest to move."""
        assert self.root is not None
        choices, matrix, dived = self.model.choices, self.model.matrix.copy(), self.relaxation.dived
        columns, decided = matrix.columns, np.zeros(len(dived), bool)
        decided[choices.whole] = decided[choices.switched] = True
        held = np.abs(self.root.values - dived) <= columns.give + 1e-7
        held &= np.minimum(np.abs(dived - columns.lower), np.abs(dived - columns.upper)) < 1e-7
        for kind, size in zip((decided, ~decided), sizes, strict=True):
            own = np.flatnonzero(held & kind)
            held[own[np.argsort(np.abs(self.root.reduced_costs[own]), kind="stable")[:size]]] = False
        if np.count_nonzero(decided & ~held) > np.count_nonzero(decided) / 2:
            return  # it would be little quicker than the whole program
        columns.lower[held] = columns.upper[held] = dived[held]
        columns.give[:] = 0
        program = self._program(matrix, goal, ~held[choices.switched])[0]
        to_beat = goal.at(dived) - 1e-5 * goal.scale
        program.set_options(objective_bound=(to_beat - goal.constant) / goal.scale, **NEIGHBOURHOOD_OPTIONS)
        seconds = max(clock.left * NEIGHBOURHOOD_SHARE, LEAST_NEIGHBOURHOOD_SECONDS)
        program.solve(clock.within(min(seconds, clock.left - self.finishing / 4)).left, clock.stop)
        if program.feasible and goal.at(program.values) < to_beat:
            self._take(program.values[: len(dived)], step, goal, clock)

    def _solve_step(self, step: str, goal: Sum, clock: Clock) -> bool:
        run, model = self.run, self.model
        while not clock.over():
            matrix, columns = model.matrix.copy(), len(model.matrix.columns)
            assuming = add_caps(run, matrix, steps_of(model.goals), step)
            program = self._whole_program(matrix, step, goal)
            status = program.solve(
                clock.within(max(clock.left - self.finishing, clock.left / 2)).left, clock.stop
            )
            if status == "infeasible":
                proofs.record_infeasible(run)
                return True
            proof = program.dual_bound * goal.scale + goal.constant, proofs.MIP_NOISE, assuming
            proofs.record(run, model, step, *proof)
            if not program.feasible:
                return False
            broke_rules = self._take(program.values[:columns], step, goal, clock)
            proofs.record(run, model, step, *proof)  # again, since it may now meet the value
            if status != "optimal" or proofs.is_proven(run, step) or not broke_rules:
                return status == "optimal"
        return False

    def _take(self, values: Floats, step: str, goal: Sum, clock: Clock) -> bool:
        """Makes a schedule of a solution. Says whether it broke rules that were left out until now."""
        run, choices, formulation = self.run, self.model.choices, self.relaxation.formulation
        both = choices.both_at_once(values) & ~self.pairs
        self.pairs |= both
        broke_rules = formulation.limits.add_passed(values) or bool(both.any())
        if self.root is None:
            if schedule := formulation.schedule_of(values):
                run.offer(schedule, NAME)
        elif run.best is None or goal.at(values) < proofs.reached(run, step) - self._least_gain(step, goal):
            finish(run, self.relaxation, choices.as_in(values, self.pairs), clock)
        return broke_rules

    def _least_gain(self, step: str, goal: Sum) -> float:
        """A solution for the least overload switches off whom it likes, so rounding must not make it win."""
        if step != "overload":
            return 1e-9 * goal.scale
        return ROUNDING_WATTS * (len(self.run.problem.tanks) + len(goal.columns))

    def _program(self, matrix: Matrix, goal: Sum, switched: Flags) -> tuple[Program, Ints]:
        """Adds binaries to the matrix for these minimum powers. Also returns the columns that are whole."""
        model, settings = self.model, self.run.problem.settings
        binaries = model.choices.add_binaries(matrix, switched, self.pairs)
        program, count = (
            matrix.program(mip_rel_gap=0.0, random_seed=settings.seed % 2**31),
            len(matrix.columns),
        )
        if settings.max_iterations is not None:
            program.set_options(mip_max_nodes=min(max(settings.max_iterations, FEWEST_NODES), 2**30))
        program.set_costs(np.arange(count), goal.costs(count))
        whole = np.concatenate((model.choices.whole, binaries, *(model.powers if self.root is None else ())))
        program.set_integer(whole)
        return program, whole

    def _whole_program(self, matrix: Matrix, step: str, goal: Sum) -> Program:
        """With every minimum power, and the best schedule to start from."""
        run, choices = self.run, self.model.choices
        if self.pairs.any() and len(self.pairs) <= FEW_PAIRS:
            self.pairs[:] = True  # a breach mostly moves on to the next slot, and each round starts afresh
        switched = np.ones(len(choices.switched), bool)
        program, whole = self._program(matrix, goal, switched)
        # This program's bound is a proof. HiGHS's presolve can cut off legal solutions where rows are met
        # with no slack, as the caps on earlier steps always are, and nothing after it would notice.
        program.set_options(presolve="off")
        if run.best is not None and whole.size:
            gap = run.problem.settings.target_gap * abs(proofs.reached(run, step)) / goal.scale
            program.set_options(mip_abs_gap=max(gap / 2, 1e-6))
            known = self.relaxation.formulation.values_of(run.best.schedule)
            program.suggest(whole, np.append(known, choices.binaries_at(known, switched, self.pairs))[whole])
        return program
