"""Runs CP-SAT so that it keeps a run's deadline and stops when the run does."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from ortools.sat.python import cp_model

from peakless.model.arrays import SITE
from peakless.runtime.run import Run
from peakless.solvers.exact.model import Model
from peakless.solvers.exact.variables import Unbroken

POLL_SECONDS = 0.005
FEW_INTERVALS = 12


@dataclass(frozen=True)
class Answer:
    status: cp_model.CpSolverStatus
    values: list[int] | None  # of the best solution's variables
    least_score: float | None
    work: float  # CP-SAT's own measure, in something like seconds


def cp_sat(
    run: Run,
    model: Model,
    seconds: float,
    stop: Callable[[], bool],
    workers: int = 1,
    on_solution: Callable[[list[int]], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
) -> Answer:
    """Under `max_iterations`, `seconds` is CP-SAT's own measure of work, so that the answer repeats."""
    solver = cp_model.CpSolver()
    _configure(solver, run, model, seconds, workers)
    listener = _Listener(solver, stop, on_solution)
    if on_bound is not None:
        solver.best_bound_callback = lambda score: listener.tell(lambda: on_bound(score))
    watcher = threading.Thread(target=listener.watch, name="cp-sat-watcher")
    watcher.start()
    try:
        status = solver.solve(model.cp, listener if on_solution else None)
    finally:
        listener.finished.set()
        watcher.join()
    if listener.fault is not None:
        raise listener.fault
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        # No bound is passed on, since CP-SAT's reads 0 if it was stopped early.
        return Answer(status, None, None, solver.deterministic_time)
    values = list(solver.response_proto.solution)
    return Answer(status, values, solver.best_objective_bound, solver.deterministic_time)


def _configure(solver: cp_model.CpSolver, run: Run, model: Model, seconds: float, workers: int) -> None:
    parameters = solver.parameters
    settings = run.problem.settings
    parameters.random_seed = settings.seed % 2**31
    parameters.catch_sigint_signal = False  # signals are for whoever owns the process
    parameters.absolute_gap_limit = 0
    if settings.max_iterations is None:
        parameters.num_workers = workers
        parameters.max_time_in_seconds = min(seconds, run.seconds_left())
    else:
        parameters.num_workers = 1
        parameters.max_time_in_seconds = run.seconds_left()
        parameters.max_deterministic_time = seconds
    parameters.use_overload_checker_in_cumulative = True  # it brings the bound by area
    if model.time_indexed:
        # The strength of this encoding is its LP, so that is solved whole and at once. Probing and the
        # searches for overlap among its long rows would take seconds first, and find little.
        parameters.linearization_level = 2
        parameters.add_lp_constraints_lazily = False
        parameters.root_lp_iterations = 100_000
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.max_presolve_iterations = 1
        parameters.find_big_linear_overlap = False
        parameters.merge_at_most_one_work_limit = 0
        parameters.presolve_inclusion_work_limit = 0
    elif _is_a_few_intervals(model):  # the proof takes less time than preparing for it would
        parameters.linearization_level = 0
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0


def _is_a_few_intervals(model: Model) -> bool:
    return len(model.jobs) <= FEW_INTERVALS and all(
        isinstance(alternative, Unbroken) for alternative in model.alternatives_under[SITE]
    )


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(
        self,
        solver: cp_model.CpSolver,
        stop: Callable[[], bool],
        on_solution: Callable[[list[int]], None] | None,
    ) -> None:
        super().__init__()
        self.finished = threading.Event()
        self.fault: Exception | None = None
        self._halt = solver.stop_search
        self._stop = stop
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        if (on_solution := self._on_solution) is not None:
            self.tell(lambda: on_solution(list(self.response_proto.solution)))

    def watch(self) -> None:
        while not self.finished.wait(POLL_SECONDS):
            self.tell(lambda: None)

    def tell(self, news: Callable[[], None]) -> None:
        """An exception must not pass through the solver's threads, so it is kept for afterwards."""
        try:
            news()
            if self.fault is None and not self._stop():
                return
        except Exception as fault:
            self.fault = self.fault or fault
        self._halt()
