"""Where compiled kernels are kept: in a folder named after all the code that they could depend on.

numba notices a change to a kernel's own file only. It would go on running old code after a change to a
constant or a kernel that the file imports.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, UserProvidedCacheLocator
from numba.core.runtime import rtsys

# Ruff keeps every import of the project absolute, so these two forms are all there are.
_FROM_IMPORT = re.compile(r"^\s*from\s+([\w.]+)\s+import\s+(\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^\s*import\s+([\w.]+)", re.MULTILINE)


class SourceLocator(UserProvidedCacheLocator):
    """Tells numba the folder. It does not depend on where the package is installed."""

    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._module = py_func.__module__

    def get_cache_path(self) -> str:
        return cache_folder(self._module)

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "SourceLocator":
        return cls(py_func, py_file)


class KernelCache(FunctionCache):
    """Before it loads a kernel, numba imports all that it needs to compile one, which takes 0.3 s."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # the allocator, which is all that compiled code needs
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


@cache
def cache_folder(module: str) -> str:
    """The folder for a module's kernels, or "" if its source cannot be read or no folder can be written."""
    sources = _sources_reached_from(module)
    if not sources:
        return ""
    digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "peakless", f"{module}-{digest[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return ""
    return str(folder) if os.access(folder, os.W_OK) else ""


def _sources_reached_from(module: str) -> dict[str, str]:
    """The text of the module, and of every module of its package that it imports, directly or not."""
    package = module.partition(".")[0]
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name.partition(".")[0] == package and (text := _source(name)):
            sources[name] = text
            waiting += _imported_names(text)
    return sources


@cache
def _source(module: str) -> str:
    package, *parts = module.split(".")
    for root in getattr(sys.modules[package], "__path__", ()):
        path = os.path.join(root, *parts)  # asked of every imported name, for which `Path` is slow
        for candidate in (os.path.join(path, "__init__.py"), f"{path}.py"):
            if os.path.isfile(candidate):
                return Path(candidate).read_text(encoding="utf-8")
    return ""


@cache
def _imported_names(text: str) -> list[str]:
    """Every name that may be a module. Those that are not have no source."""
    text = re.sub(r"#.*", "", text)  # a bracket in a comment would end a list of names early
    names = _PLAIN_IMPORT.findall(text)
    for module, imported in _FROM_IMPORT.findall(text):
        names += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", imported))]
    return names
