"""The runs of one comparison, as kept in its JSON file, and their table."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.rivals.common import Attempt, shown
from benchmarks.tables import print_row

FORMAT = 1
OURS = "Peakless"
RIVALS = ("CP-SAT", "HiGHS")
EQUAL = 1e-7  # relative


@dataclass
class Contest:
    """All runs on one request."""

    sign: int  # 1 where lower is better
    ours: list[Attempt] = field(default_factory=list)  # one a seed
    rivals: dict[str, Attempt] = field(default_factory=dict)  # "HiGHS", "HiGHS cold", ...

    def rank(self, attempt: Attempt) -> float:
        return math.inf if attempt.value is None else self.sign * attempt.value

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
        """By what share our median is better than the better rival."""
        ours, theirs = self.median.value, self.best_of(*RIVALS).value
        if ours is None or theirs is None:
            return None
        lead = self.sign * (theirs - ours) / abs(theirs)
        return 0 if abs(lead) < EQUAL else lead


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
            )
            for name, contest in stored.pop("contests").items()
        }
        return Results(**stored, contests=contests)


def print_table(results: Results, names: list[str], reference: dict[str, float]) -> None:
    """`reference` is the best that plain models reached, cold, when the requests were made."""
    ours, theirs = (
        f"{OURS}, {results.seconds:g} s",
        [f"{name}, {results.rival_seconds:g} s" for name in RIVALS],
    )
    print_row(
        "request",
        f"{ours}: median",
        "worst",
        *theirs,
        "reference",
        "best bound",
        "median against the better",
        header=True,
    )
    leads = []
    for name in names:
        contest = results.contests[name]
        worst, lead = max(contest.ours, key=contest.rank, default=Attempt()), contest.lead()
        values = [attempt.value for attempt in (contest.median, worst, *map(contest.best_of, RIVALS))]
        print_row(name, *map(shown, (*values, reference.get(name), contest.bound)), _verdict(lead))
        leads += [] if lead is None else [lead]
    better, worse = sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)
    print(
        f"\nBetter on {better}, equal on {len(leads) - better - worse}, worse on {worse}; {results.hardware}."
    )
    for name in names:
        contest = results.contests[name]
        best, bound = (
            min(map(contest.rank, (*contest.ours, *contest.rivals.values())), default=math.inf),
            contest.bound,
        )
        if bound is not None and contest.sign * bound - best > 1e-6 * abs(bound):
            print(f"FAULT: on {name} a bound lies past a schedule.")


def _verdict(lead: float | None) -> str:
    if lead is None:
        return ""
    return "equal" if not lead else f"{lead:.2%} better" if lead > 0 else f"**{-lead:.2%} worse**"
