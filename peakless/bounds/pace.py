"""Cuts the rounds into slices, by counted work and never by the clock, so that a run repeats exactly."""

from peakless.bounds.multipliers import Multipliers
from peakless.bounds.relaxation import Relaxation
from peakless.model.arrays import Floats

WORK_OF_A_SLICE = 1_000_000  # a few milliseconds
# Without progress, go on for this many rounds; or, where rounds are long, for this much work, but no
# fewer than the first number.
FEWEST_IDLE_ROUNDS, MOST_IDLE_ROUNDS, MOST_IDLE_WORK = 16, 600, 50_000_000
MOST_ROUNDS = 5_000  # after which no progress counts
ROUNDS_BEFORE_MEAN = 20  # after which the mean prices are worth trying too


class Pace:
    def __init__(self, multipliers: Multipliers, relaxation: Relaxation, patience: int = 1) -> None:
        self._multipliers = multipliers
        work = max(multipliers.work, 1)
        self._rounds_a_slice = max(WORK_OF_A_SLICE // work, 1)
        self._rounds_a_check = max(relaxation.work // work, 1) * 2
        self._idle_rounds = patience * min(max(MOST_IDLE_WORK // work, FEWEST_IDLE_ROUNDS), MOST_IDLE_ROUNDS)
        self._next_check = 4
        self._last_progress = 0

    def step(self) -> bool:
        """Runs one slice, and says whether it is time to see what the prices prove."""
        multipliers = self._multipliers
        multipliers.advance(min(self._rounds_a_slice, self._next_check - multipliers.rounds))
        if multipliers.rounds < self._next_check:
            return False
        self._next_check += max(self._rounds_a_check, multipliers.rounds // 4, min(self._rounds_a_slice, 8))
        return True

    def candidates(self) -> list[Floats]:
        multipliers = self._multipliers
        return [multipliers.prices, multipliers.mean_prices][: 1 + (multipliers.rounds > ROUNDS_BEFORE_MEAN)]

    def note_progress(self) -> None:
        self._last_progress = min(self._next_check, MOST_ROUNDS)

    @property
    def exhausted(self) -> bool:
        return self._multipliers.rounds > self._last_progress + max(
            self._idle_rounds, self._last_progress // 2
        )
