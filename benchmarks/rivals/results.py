"""The runs of one comparison, as kept in its JSON file, and their table."""

import json
import math
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.rivals.common import Attempt, shown
from benchmarks.tables import print_row

FORMAT = 1
OURS = "Peakless"
RIVALS = ("CP-SAT", "HiGHS")
EQUAL = 1e-7  # relative
FRACTIONS = 1e-4  # what a rival may gain by fractions of a watt
KINDS = {
    "search": "real sites",
    "live": "live control",
    "storage": "storage",
    "phases": "phases",
    "devices": "real devices",
    "bills": "bills and meters",
}  # by prefix


@dataclass
class Contest:
    """All runs on one request."""

    sign: int  # 1 where lower is better
    ours: list[Attempt] = field(default_factory=list)  # one a seed
    rivals: dict[str, Attempt] = field(default_factory=dict)  # "HiGHS", "HiGHS cold", ...
    whole_watts: bool = True  # whether the rivals' powers are
    slack: float | None = None  # a difference that counts as none, where a stored reference states one

    def tolerance(self, value: float) -> float:
        if self.slack is not None:
            return self.slack
        return EQUAL * abs(value) if self.whole_watts else 0.002 + FRACTIONS * abs(value)

    def rank(self, attempt: Attempt) -> float:
        return math.inf if attempt.value is None else self.sign * attempt.value

    def has(self, solver: str) -> bool:
        return any(name.startswith(solver) for name in self.rivals)

    def is_contradictory(self) -> bool:
        best, bound = min(map(self.rank, (*self.ours, *self.rivals.values())), default=math.inf), self.bound
        # Stored bounds have four decimals.
        return bound is not None and self.sign * bound - best > 1e-4 + max(
            self.tolerance(bound), 1e-6 * abs(bound)
        )

    def best_of(self, *solvers: str) -> Attempt:
        attempts = [attempt for name, attempt in self.rivals.items() if name.startswith(solvers)]
        return min(attempts, key=self.rank, default=Attempt())

    @property
    def median(self) -> Attempt:
        """Of two in the middle, the worse."""
        return sorted(self.ours, key=self.rank)[len(self.ours) // 2] if self.ours else Attempt()

    @property
    def bound(self) -> float | None:
        """The tightest that anyone proved."""
        bounds = [
            attempt.bound for attempt in (*self.ours, *self.rivals.values()) if attempt.bound is not None
        ]
        return max(bounds, key=lambda bound: self.sign * bound, default=None)

    def gap(self, value: float | None) -> float:
        """To that bound, as a share of the value. Having no schedule counts as 100%."""
        if value is None or self.bound is None or not value:
            return 1
        return min(max(self.sign * (value - self.bound) / abs(value), 0), 1)

    def lead(self) -> float | None:
        """By what share our median is beats the better rival. Any schedule is infinitely better than none."""
        ours, theirs = self.median.value, self.best_of(*RIVALS).value
        if ours is None or theirs is None:
            return None if ours == theirs or not self.ours else math.inf if theirs is None else -math.inf
        return (
            0 if abs(theirs - ours) <= self.tolerance(theirs) else self.sign * (theirs - ours) / abs(theirs)
        )


@dataclass
class Results:
    hardware: str
    seconds: float
    rival_seconds: float
    contests: dict[str, Contest] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        draft = path.with_name(path.name + ".part")
        draft.write_text(json.dumps({"format": FORMAT, **asdict(self)}))
        draft.replace(path)

    @staticmethod
    def load(path: Path) -> "Results":
        stored = json.loads(path.read_text())
        if stored.pop("format") != FORMAT:
            raise ValueError(f"{path} is not in format {FORMAT}.")
        contests = {
            name: Contest(
                contest["sign"],
                [Attempt(**attempt) for attempt in contest["ours"]],
                {solver: Attempt(**attempt) for solver, attempt in contest["rivals"].items()},
                contest.get("whole_watts", True),
                contest.get("slack"),
            )
            for name, contest in stored.pop("contests").items()
        }
        return Results(**stored, contests=contests)


def print_table(results: Results, names: list[str]) -> None:
    """A row for each request, and then the count of wins, ties and losses for each kind."""
    ours = f"{OURS}, {results.seconds:g} s: median"
    print_row("request", ours, "worst", *RIVALS, "best bound", "median against the better", header=True)
    leads = defaultdict(list)
    for name in names:
        contest = results.contests[name]
        worst, lead = max(contest.ours, key=contest.rank, default=Attempt()), contest.lead()
        theirs = [shown(contest.best_of(rival).value) if contest.has(rival) else "" for rival in RIVALS]
        print_row(
            name,
            shown(contest.median.value),
            shown(worst.value),
            *theirs,
            shown(contest.bound),
            _verdict(lead),
        )
        leads[KINDS.get(name.partition("-")[0], "plain loads")].append(lead)
    print()
    print_row("kind", "requests", "better", "equal", "worse", "no schedule from anyone", header=True)
    leads["all"] = [lead for of_kind in leads.values() for lead in of_kind]
    for kind, found in leads.items():
        signs = [None if lead is None else (lead > 0) - (lead < 0) for lead in found]
        print_row(kind, len(found), *map(signs.count, (1, 0, -1, None)))
    labels = {label for name in names for label in results.contests[name].rivals}
    limits = {
        "30 s in stored runs" if "stored" in label else f"{results.rival_seconds:g} s" for label in labels
    }
    print(f"\nThe rivals had {' and '.join(sorted(limits))}; {results.hardware}.")
    for name in names:
        if results.contests[name].is_contradictory():
            print(f"FAULT: on {name} a bound lies past a schedule.")


def _verdict(lead: float | None) -> str:
    if lead is None:
        return ""
    if math.isinf(lead):
        return "only ours has a schedule" if lead > 0 else "**we have no schedule**"
    return "equal" if not lead else f"{lead:.2%} better" if lead > 0 else f"**{-lead:.2%} worse**"
