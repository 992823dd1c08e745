"""Numbers and their units, as messages give them."""

from functools import lru_cache

from peakless.model.limits import FUSE, LINEAR, UNBALANCE
from peakless.model.network import Network
from peakless.model.power_rows import PowerRows


def number(value: float, decimals: int = 3) -> str:
    return f"{value + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")


@lru_cache(4096)
def kw(watts: float) -> str:
    return f"{number(watts / 1000)} kW"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def in_its_unit(network: Network, rows: PowerRows, row: int, watts: float) -> str:
    """An amount by which a row is passed, in its limit's own unit, and never as 0."""
    kind = rows.kind[row]
    if kind == LINEAR:
        return f"{watts * abs(network.linear_limits[rows.part[row]].factors).max() / 1000:.4g}"
    if kind in (FUSE, UNBALANCE):
        return f"{number(max(watts / network.voltage, 0.001))} A"
    return kw(max(watts, 1))
