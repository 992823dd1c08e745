"""The one loop that gives a table of engines their turns, on several threads or on one.

Openers and leaders first work alone, in the table's order. Then the leaders go on until the run is over, and
the helpers work beside them, one after another. The closers come last. Under `max_iterations` all of it is on
one thread and by steps, so that nothing depends on the clock.
"""

import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from enum import Enum, auto
from itertools import chain

from peakless.model.features import Features
from peakless.runtime import warming
from peakless.runtime.run import Run
from peakless.runtime.threads import Steps, drive, drive_in_parallel, in_turns, take_step

Solve = Callable[[Run], None]
SEEDS_A_RUN = 1000


class Role(Enum):
    OPENS = auto()
    LEADS = auto()  # its first step is its opening; further threads run copies of it, with other seeds
    HELPS = auto()
    CLOSES = auto()


@dataclass(frozen=True)
class Turn:
    """What an engine is given to work with."""

    run: Run
    solve: Solve  # the whole portfolio, for a derived problem
    seconds: float
    threads: int
    seed: int


@dataclass(frozen=True)
class Engine:
    """A row of the table."""

    role: Role
    steps: Callable[[Turn], Generator[None, None, None] | None]  # None from one that works in one piece
    takes: Features
    applies: Callable[[Run], bool] = lambda run: True  # asked when its turn has come
    warm_up: tuple[str, ...] = ()  # the modules whose kernels it calls
    algorithms: tuple[str, ...] = ("auto", "search")  # those that a request may name to get it
    share: float = 1.0  # of the time that is left when its turn begins
    threaded_share: float | None = None  # a helper's, where the leaders have a thread of their own
    kept_back: Callable[[Run], float] = lambda run: 0.0  # a closer: the seconds that the others leave it
    copies: Callable[[Run], int] = lambda run: 1  # a leader: on how many threads it is worth running


class Loop:
    """Works on one run with these engines. All of them take its problem."""

    def __init__(self, run: Run, engines: Sequence[Engine], solve: Solve) -> None:
        self.run = run
        self.engines = engines
        self.solve = solve
        self.threads = 1 if run.repeatable else run.threads
        self._kept_back = run.kept_back  # by the caller
        self._under_way = ExitStack()  # closing a search makes it hand in what it has not yet offered

    def work(self) -> None:
        run, closers = self.run, self._of(Role.CLOSES)
        self._keep_back_for(closers)
        with self._under_way:
            leaders = self._open()
            self._keep_back_for(closers)
            if not run.over():
                self._side_by_side(leaders)
        for position, engine in enumerate(closers):
            self._keep_back_for(closers[position + 1 :])
            if run.infeasible is None and not run.out_of_time() and engine.applies(run):
                with self._under_way:
                    self._work_alone(engine)

    def _of(self, *roles: Role) -> list[Engine]:
        return [engine for engine in self.engines if engine.role in roles]

    def _keep_back_for(self, closers: list[Engine]) -> None:
        self.run.kept_back = self._kept_back
        self.run.kept_back += sum(engine.kept_back(self.run) for engine in closers)

    def _open(self) -> list[tuple[Engine, Steps]]:
        """Returns the leaders that are under way. Without a schedule, each has a try however late it is."""
        run, leaders = self.run, []
        for engine in self._of(Role.OPENS, Role.LEADS):
            if (run.over() and not run.lacks_answer()) or not engine.applies(run):
                continue
            if engine.role is Role.OPENS:
                self._work_alone(engine)
            elif take_step(steps := self._start(engine, engine.share, self.threads)):
                leaders.append((engine, steps))
        return leaders

    def _work_alone(self, engine: Engine) -> None:
        steps = self._start(engine, engine.share, self.threads)
        if take_step(steps):
            drive(self.run, steps)

    def _side_by_side(self, leaders: list[tuple[Engine, Steps]]) -> None:
        run = self.run
        leading = in_turns(run, [steps for _, steps in leaders])
        if self.threads == 1:
            drive(run, in_turns(run, [self._helpers(), leading]))
            return
        engines = [engine for engine, _ in leaders]
        second, *others = (self._copies(engines, thread) for thread in range(1, self.threads))
        drive_in_parallel(run, [leading, chain(self._helpers(), second), *others])

    def _helpers(self) -> Steps:
        for engine in self._of(Role.HELPS):
            if not self.run.over() and engine.applies(self.run):
                share = engine.threaded_share if self.threads > 1 else None
                yield from self._start(engine, share or engine.share, max(self.threads - 1, 1))
                yield

    def _copies(self, leaders: list[Engine], thread: int) -> Steps:
        wanted = [engine for engine in leaders if thread < engine.copies(self.run)]
        yield from in_turns(self.run, [self._start(engine, engine.share, 1, thread) for engine in wanted])

    def _start(self, engine: Engine, share: float, threads: int, copy: int = 0) -> Steps:
        run = self.run
        load_kernels(run, engine.warm_up)
        seed = SEEDS_A_RUN * run.problem.settings.seed + copy
        seconds = run.seconds_left() * (1 if run.repeatable else share)
        steps = engine.steps(Turn(run, self.solve, seconds, threads, seed))
        return iter(()) if steps is None else self._under_way.enter_context(closing(steps))


def load_kernels(run: Run, modules: Sequence[str], likely: Callable[[], Iterable[str]] = tuple) -> None:
    """A process that has not used these modules yet loads them now, and the run's clock stands still."""
    if not warming.is_warm(modules):
        began = time.monotonic()
        warming.warm_up(modules, likely)
        run.pause(time.monotonic() - began)
