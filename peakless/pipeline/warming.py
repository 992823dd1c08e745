"""Readies every engine at once, as a worker does before it takes its first plan."""

import importlib

from peakless.catalog.registry import ALGORITHMS
from peakless.pipeline.portfolio import KERNELS
from peakless.runtime import warming


def warm_up(on_progress: warming.Progress = lambda done, total: None) -> None:
    """Only if something has to be compiled, `on_progress` hears how many packages are done, of how many."""
    for algorithm in ALGORITHMS:
        importlib.import_module(f"peakless.{algorithm.module}")
    warming.warm_up(KERNELS, on_progress=on_progress)


if __name__ == "__main__":
    warm_up(lambda done, total: print(f"Compiling the solvers: {done} of {total}", flush=True))
