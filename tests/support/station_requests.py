"""Seeded requests for the throughput algorithms: blocks with windows, on a few stations."""

import random

from tests.support.requests import at, block, request_of


def station_request(seed, jobs, slots, stations, longest=4, slack=5, **solver):
    """A few jobs are pinned, perhaps outside the horizon, and a few do not fit their window."""
    dice = random.Random(seed)
    value = dice.choice([1, 1, 0.1, 7])

    def job():
        length, first = dice.randint(1, longest), dice.randrange(slots)
        if dice.random() < 0.1:
            return block(1, length, fixed_start=at(first - 2), value=value)
        return block(1, length, (first, first + length + dice.randint(-1, slack)), value=value)

    site = {"max_concurrent": stations}
    return request_of([job() for _ in range(jobs)], slots, "throughput", site, seed=seed, **solver)
