"""Every algorithm that a request can name. Nothing here, or imported here, may load a solver."""

from peakless.catalog import makespan, peak, throughput
from peakless.catalog.entry import Algorithm
from peakless.catalog.setup_modules import SETUP_MODULES
from peakless.model.features import Feature
from peakless.model.problem import Objective
from peakless.schema import AlgorithmInfo

EVERY_OBJECTIVE: tuple[Objective, ...] = ("peak", "cost", "throughput", "makespan")
GENERAL = ("auto", "search", "exact")  # these take every request
PROVEN = "A proof that covers the code as built."
CHECKED = "A check of each answer against a proven bound. Only summary.guarantee claims a ratio."


def _general(name: str, ratio: str, source: str) -> Algorithm:
    """These claim nothing themselves: the pipeline gives the problem to the engines that take it."""
    takes = frozenset(Feature)
    return Algorithm(name, EVERY_OBJECTIVE, "pipeline.portfolio", takes, "Every request.", ratio, source)


# A name may have one entry for each objective.
ALGORITHMS: tuple[Algorithm, ...] = (
    _general(
        "auto",
        "That of the published algorithms it starts from",
        "Search, bounds and exact models",
    ),
    _general(
        "search",
        "None; the gap is proven for each answer",
        "Local search on slot prices",
    ),
    _general("exact", "1, given time", "Constraint programming (CP-SAT) and linear programming"),
    *peak.ENTRIES,
    *throughput.ENTRIES,
    *makespan.ENTRIES,
    SETUP_MODULES,
)


def find(name: str, objective: Objective) -> Algorithm | None:
    """The entry of this name for this objective, if there is one."""
    return next((entry for entry in ALGORITHMS if entry.name == name and objective in entry.objectives), None)


def listing() -> list[AlgorithmInfo]:
    """The rows of GET /v1/algorithms, one for each name."""
    names = dict.fromkeys(entry.name for entry in ALGORITHMS)
    return [_describe([entry for entry in ALGORITHMS if entry.name == name]) for name in names]


def _describe(entries: list[Algorithm]) -> AlgorithmInfo:
    def joined(field: str) -> str:
        texts = [getattr(entry, field) for entry in entries]
        if len(set(texts)) == 1:
            return texts[0]
        return "; ".join(
            f"{', '.join(entry.objectives)}: {text.rstrip('.')}"
            for entry, text in zip(entries, texts, strict=True)
        )

    return AlgorithmInfo(
        name=entries[0].name,
        objectives=[objective for entry in entries for objective in entry.objectives],
        applies_to=joined("applies_to"),
        ratio=joined("ratio"),
        source=joined("source"),
        ratio_rests_on=CHECKED if entries[0].substitutes or entries[0].name in GENERAL else PROVEN,
        substitutes=joined("substitutes"),
    )
