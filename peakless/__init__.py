"""Plans when electrical loads should run, and proves how near to optimal the plan is."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from peakless.library import InvalidRequest, PlanRequest, Result, solve
    from peakless.site.live import LiveSite

__all__ = ["InvalidRequest", "LiveSite", "PlanRequest", "Result", "solve"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line starts without numpy and pydantic.
    if name == "LiveSite":
        from peakless.site.live import LiveSite

        return LiveSite
    if name in __all__:
        from peakless import library

        return getattr(library, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
