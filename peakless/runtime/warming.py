"""Compiles the kernels, or loads them from the cache, while a solve's clock stands still.

numba compiles on one thread. So at the first kernel that the cache lacks, helper processes start to compile
the other packages into the cache, and this process then loads those.
"""

import importlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from numba.core import event

from peakless.kernels.cache import cache_folder
from peakless.runtime.cores import usable_cores

Progress = Callable[[int, int], None]

# A helper ends with its input, and so with this process.
_HELPER = """
import importlib, os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
importlib.import_module(sys.argv[1]).warm_up()
"""

_warm: set[str] = set()
_one_at_a_time = threading.Lock()


def is_warm(modules: Iterable[str]) -> bool:
    return _warm.issuperset(modules)


def warm_up(
    modules: Iterable[str],
    likely: Callable[[], Iterable[str]] = tuple,
    on_progress: Progress = lambda done, total: None,
) -> None:
    """Calls `warm_up` in each of these modules of the library, once. No thread or process outlasts the call.

    If something has to be compiled, the modules that are `likely` to be needed next are compiled beside it,
    and `on_progress` hears how many are done, and of how many.
    """

    def cold(names: Iterable[str]) -> list[str]:
        return [f"peakless.{name}" for name in dict.fromkeys(names) if name not in _warm]

    with _one_at_a_time:
        if needed := cold(modules):
            compilation = _Compilation(needed, on_progress, lambda: cold(likely()))
            compilation.run()
            _warm.update(module.removeprefix("peakless.") for module in compilation.modules)


def _load(module: str) -> None:
    """A module with no kernels of its own is only imported."""
    if warm_up_module := getattr(importlib.import_module(module), "warm_up", None):
        warm_up_module()


class _Compilation(event.Listener):
    def __init__(
        self, modules: list[str], on_progress: Progress, likely: Callable[[], list[str]] = list
    ) -> None:
        self.modules = list(modules)
        self._waiting = modules[::-1]
        self._likely = likely
        self._on_progress = on_progress
        self._compiling = False
        self._done = 0
        self._lock = threading.Lock()
        self._threads: list[threading.Thread] = []
        self._helpers: list[subprocess.Popen[bytes]] = []

    def run(self) -> None:
        try:
            with event.install_listener("numba:compile", self):
                for module in self._turns():
                    _load(module)
        except BaseException:
            self._waiting.clear()
            for helper in self._helpers:
                helper.kill()
            raise
        finally:
            for thread in self._threads:
                thread.join()
        # Whatever a helper failed to compile is compiled here.
        for module in self.modules if self._threads else ():
            _load(module)

    def on_start(self, event: event.Event) -> None:
        """numba has begun to compile a kernel."""
        if self._compiling:
            return
        self._compiling = True
        further = [module for module in self._likely() if module not in self.modules]
        self.modules += further
        self._waiting[:0] = further[::-1]
        self._on_progress(self._done, len(self.modules))
        if sys.executable and not getattr(sys, "frozen", False) and cache_folder("peakless.kernels.compiled"):
            count = min(usable_cores() - 1, len(self._waiting))
            self._threads = [threading.Thread(target=self._help) for _ in range(count)]
            for thread in self._threads:
                thread.start()

    def on_end(self, event: event.Event) -> None:
        pass

    def _turns(self) -> Iterator[str]:
        """The modules that nobody has taken yet."""
        while True:
            try:
                module = self._waiting.pop()
            except IndexError:
                return
            yield module
            with self._lock:
                self._done += 1
                if self._compiling:
                    self._on_progress(self._done, len(self.modules))

    def _help(self) -> None:
        same_code = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        for module in self._turns():
            command, quiet = [sys.executable, "-P", "-c", _HELPER, module], subprocess.DEVNULL
            with (
                suppress(OSError),
                subprocess.Popen(
                    command, env=same_code, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
                ) as helper,
            ):
                self._helpers.append(helper)
                helper.wait()
