"""The temperatures and weights of the dispatch search's stages."""

from typing import NamedTuple


class Cooling(NamedTuple):
    """One annealing. Its temperatures are in a unit that the stage chooses."""

    hot: float
    cold: float
    share: float = 1.0  # of the stage's work and seconds

    def in_units_of(self, unit: float) -> "Cooling":
        return Cooling(self.hot * unit, self.cold * unit, self.share)


class Shave(NamedTuple):
    """A ceiling under the peak, and the annealing that presses the load under it."""

    depth: float  # of the way down to the bound
    cooling: Cooling


class Tuning(NamedTuple):
    """Weights are in parts of what the least valued watt-slot is worth, unless they say otherwise."""

    # Delivering, with temperatures in the smallest step that a typical job can take
    coarse_delivery: Cooling = Cooling(0.1, 0.003, share=0.7)
    fine_delivery: Cooling = Cooling(0.003, 0.0003, share=0.3)
    steps_of_a_free_power: int = 20
    evenness: float = 0.02
    fairness: float = 0.8  # an even share is costly to win back
    start: float = 0.001
    delay: float = 0.02
    cost: float = 0.1
    flatness: float = 0.02
    first_excess: float = 0.1  # over the bound on the peak, while a draft is completed
    last_leaning: float = 0.02  # of all those, since under unequal factors they cost a little energy

    # Sharing and shaving, with temperatures in a typical job's power
    sharing: Cooling = Cooling(0.003, 1e-4)
    sharing_strides: tuple[float, ...] = (1, 0.5, 0.2)  # of the way to the best share that may be possible
    sharing_fairness: float = 10.0
    sharing_start: float = 1e-4
    shaves: tuple[Shave, ...] = (
        Shave(1.0, Cooling(0.05, 1e-3, share=0.7)),
        Shave(0.25, Cooling(0.01, 1e-3, share=0.15)),
        Shave(0.05, Cooling(0.01, 1e-3, share=0.15)),
    )
    steepness: float = 4.0  # an excess of a typical job's power counts so much more than its watts
    shaving_start: float = 1e-3

    # The bill, with temperatures in what moving a typical job's power changes
    billing: Cooling = Cooling(0.02, 1e-5)
    billing_start: float = 1e-7
    trials_a_charge: int = 3
    first_shift: float = -0.25  # of a charge's ceiling, in a typical job's power
    shift_after_gain: float = 1.5
    shift_after_loss: float = -0.5

    # The makespan
    cuts_a_gap: int = 8


TUNING = Tuning()
