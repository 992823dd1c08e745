"""Runs engines side by side. An engine is a generator that yields between short slices of work."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from peakless.runtime.run import Run

Steps = Iterator[None]


def take_step(steps: Steps) -> bool:
    """Returns False if the engine had come to its end."""
    for _ in steps:
        return True
    return False


def drive(run: Run, steps: Steps, seconds: float = float("inf")) -> None:
    """Takes steps until the engine or the run is over, or `seconds` have passed."""
    until = time.monotonic() + seconds
    while not run.over() and time.monotonic() < until and take_step(steps):
        pass


def in_turns(run: Run, engines: Sequence[Steps], shares: Sequence[float] | None = None) -> Steps:
    """One engine made of several, which divide its time by their `shares`, or equally.

    In a run that must repeat itself, they divide its steps instead.
    """
    spent = dict.fromkeys(engines, 0.0)
    share = dict(zip(engines, shares or [1] * len(engines), strict=True))
    while spent:
        steps = min(spent, key=spent.__getitem__)
        began = time.monotonic()
        if take_step(steps):
            spent[steps] += (1 if run.repeatable else time.monotonic() - began) / share[steps]
        else:
            del spent[steps]
        yield


def drive_in_parallel(run: Run, engines: Sequence[Steps]) -> None:
    """A thread for each. The kernels and the solvers all release the GIL."""

    def drive_or_end_all(steps: Steps) -> None:
        try:
            drive(run, steps)
        except BaseException:
            run.deadline = 0  # ends the other threads, so that the fault or the Ctrl-C is not held up
            raise

    with ThreadPoolExecutor(max(len(engines) - 1, 1)) as pool:
        others = [pool.submit(drive_or_end_all, steps) for steps in engines[1:]]
        drive_or_end_all(engines[0])
        for other in others:
            other.result()
