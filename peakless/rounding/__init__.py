"""Whole watts from the fractional powers of an LP, for every engine that plans tanks or general limits."""

from peakless.rounding.cells import Draft, holds_by_slot, rounded_in_turn
from peakless.rounding.watts import warm_up, whole_watts, with_slots

__all__ = ["Draft", "holds_by_slot", "rounded_in_turn", "warm_up", "whole_watts", "with_slots"]
