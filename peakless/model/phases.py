"""How a device's power falls on the site's three phases."""

import cmath
import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from peakless.model.arrays import Floats

# Every way to connect a device: its phases, and whether it hangs between two of them. A line-to-line pair
# is in the order in which the first phase leads. Jobs, stores and heaters carry a position in this list.
WIRINGS: Final = (
    *((phases, False) for phases in ((1, 2, 3), (1,), (2,), (3,), (1, 2), (2, 3), (1, 3))),
    *((phases, True) for phases in ((1, 2), (2, 3), (3, 1))),
    ((1,), False),
)
PHASES: Final = 3
BALANCED: Final = 0
ANY_PHASE: Final = len(WIRINGS) - 1  # on one phase that is not known, so that it counts on each
MOST_SINGLE_PHASE_KW: Final = 7.4  # 32 A at 230 V


def wiring_of(phases: Sequence[int], line_to_line: bool) -> int:
    """The position in WIRINGS. The phases may be in any order."""
    return [(set(own), between) for own, between in WIRINGS].index((set(phases), line_to_line))


def watts_per_ampere(voltage: float) -> Floats:
    """For each wiring, the watts of one ampere on each of its phases."""
    shares = np.array([math.sqrt(3) if between else len(phases) for phases, between in WIRINGS])
    shares[ANY_PHASE] = shares[BALANCED]  # a current meant for one phase would triple the power on three
    return voltage * shares


def _phasors(phases: tuple[int, ...], line_to_line: bool) -> list[complex]:
    shares: list[complex] = [1 / len(phases)] * len(phases)
    if line_to_line:
        shares = [cmath.rect(1 / math.sqrt(3), math.radians(angle)) for angle in (30, -30)]
    return [shares[phases.index(phase)] if phase in phases else 0 for phase in (1, 2, 3)]


# [wiring, phase - 1]: what one watt puts on the phase, as a current times the voltage to neutral.
PHASORS: Final = np.array([_phasors(*wiring) for wiring in WIRINGS], np.complex128)
PHASORS[ANY_PHASE] = 1
