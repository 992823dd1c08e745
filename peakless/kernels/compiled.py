"""The one way to compile a kernel: without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from peakless.kernels.cache import KernelCache, SourceLocator, cache_folder
from peakless.kernels.linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_INNER = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": LinkOnlyCompiler,
}


def kernel(function: Function) -> Function:
    """Compiles on first use."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so can skip the reference counts of the arrays it passes on."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only kernels call. It compiles much faster, and is cached as a part of them."""
    return _compile(function, **_INNER)


def inline_kernel(function: Function) -> Function:
    """An inner kernel so small that the call would cost more than the work."""
    return _compile(function, **_INNER, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    if "pipeline_class" not in options and cache_folder(function.__module__):
        compiled._cache = _cache_for(function)
    _ignore_constants(compiled)
    return cast(Function, compiled)


def _cache_for(function: Callable[..., Any]) -> KernelCache:
    config: Any = numba.config
    # numba reads this setting as it makes a cache, so other users of numba keep their own.
    theirs = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{SourceLocator.__module__}.{SourceLocator.__name__}"
    try:
        return KernelCache(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = theirs


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a kernel once more for each constant that another kernel passes to it."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
