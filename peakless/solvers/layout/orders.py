"""The order in which jobs are placed in an empty state."""

from typing import NamedTuple

import numpy as np

from peakless.model.arrays import Ints
from peakless.solvers.layout.setup import Template
from peakless.solvers.layout.state import COMPULSORY

TIGHT = 1.5  # a window of fewer lengths of its job leaves little choice
BY_DEADLINE_CHANCE, BY_CLASS_CHANCE = 0.5, 0.7
NOISES = (0.01, 0.3)  # one only breaks ties, and the other lets a smaller job pass a larger one


class Rule(NamedTuple):
    """How to order the jobs. Where these leave a choice, large jobs come first."""

    by_deadline: bool = True
    by_class: bool = False
    noise: float = 0.0

    @staticmethod
    def random(random: np.random.Generator) -> "Rule":
        return Rule(
            by_deadline=random.random() < BY_DEADLINE_CHANCE,
            by_class=random.random() < BY_CLASS_CHANCE,
            noise=random.choice(NOISES),
        )


def building_order(template: Template, rule: Rule, random: np.random.Generator) -> Ints:
    problem = template.problem
    rows = template.jobs[:-1]
    jitter = random.lognormal(0, rule.noise, len(rows))
    compulsory = rows["group"] == COMPULSORY
    keys = [-rows["footprint"] * jitter]  # each key that follows outranks those before it
    if rule.by_class:
        turn = random.permutation(rows["setup_class"].max() + 2)
        keys += [turn[rows["setup_class"]], rows["splittable"]]
    if rule.by_deadline:
        deadline = rows["latest"]
        if problem.objective == "makespan":
            deadline = deadline - rows["tail"]
        has_slack = rows["latest"] - rows["earliest"] >= TIGHT * (rows["longest"] + rows["setup"])
        keys += [deadline, has_slack]
    if problem.objective == "throughput":
        keys.append(-rows["value"] / rows["footprint"] * jitter * ~compulsory)
    return np.lexsort([*keys, template.depth, ~compulsory, ~(problem.jobs.pinned & compulsory)])
