"""Runs Peakless, CP-SAT and HiGHS on the same requests, prints a Markdown table and draws gap against time.

A rival's clock starts when its model is ready. It also gets a greedy schedule for free. Under
best effort the value is the kWh delivered.
"""

import sys
from pathlib import Path

from benchmarks.rivals import chart, cp_sat, highs, site_mip
from benchmarks.rivals.common import (
    Request,
    Rival,
    chosen_requests,
    hardware,
    parser_for,
    run_peakless,
    run_rival,
    shown,
    sign_of,
)
from benchmarks.rivals.greedy import is_plain
from benchmarks.rivals.results import Contest, Results, print_table
from benchmarks.rivals.stored import add_stored, references
from peakless.intake import read_request
from peakless.model.arrays import BLOCK
from peakless.model.features import PLAIN_LOADS
from peakless.pipeline.engine import warm_up


def rivals_for(request: Request, cold: bool) -> dict[str, tuple[Rival, bool]]:
    """By its label: each rival that has a fitting model, and whether it starts warm."""
    problem = read_request(request)[0]
    rivals: dict[str, Rival] = {"HiGHS": highs.solve if is_plain(problem) else site_mip.solve}
    has_only_blocks = problem.features <= PLAIN_LOADS and (problem.jobs.shape == BLOCK).all()
    if is_plain(problem) or has_only_blocks:
        rivals["CP-SAT"] = cp_sat.solve
    warm = {label: (rival, True) for label, rival in rivals.items()}
    return warm | {f"{label} cold": (rival, False) for label, rival in rivals.items() if cold}


def main() -> None:
    parser = parser_for("benchmarks.rivals", __doc__)
    parser.add_argument(
        "--seeds", type=int, default=3, help="of Peakless; default: 3, and 0 runs only the rivals"
    )
    parser.add_argument("--cold", action="store_true", help="also run each rival without the warm start")
    parser.add_argument(
        "--stored", action="store_true", help="run no rival where a reference.json has its result"
    )
    parser.add_argument(
        "--reuse", type=Path, metavar="JSON", help="keep this file's runs, and add what it lacks"
    )
    parser.add_argument("--out", type=Path, default=Path("rivals.json"), help="written after every run")
    parser.add_argument("--chart", type=Path, default=Path("rivals.svg"))
    options = parser.parse_args()
    requests = chosen_requests(parser, options)
    stored = references(options.shared) if options.fresh is None else {}
    results = Results(hardware(), options.seconds, options.rival_seconds)
    if options.reuse:
        results = Results.load(options.reuse)
        results.seconds = options.seconds if options.seeds else results.seconds
    if options.seeds:
        warm_up()
    for name, request in requests.items():
        contest = results.contests.setdefault(name, Contest(sign_of(request)))
        contest.whole_watts = is_plain(read_request(request)[0])
        if options.seeds:  # ours are never reused once asked for: they are what changes
            contest.ours = [run_peakless(request, options.seconds, seed)[0] for seed in range(options.seeds)]
        if name in stored:
            add_stored(contest, stored[name])
        rivals = {} if options.stored and name in stored else rivals_for(request, options.cold)
        for label, (rival, warm) in rivals.items():
            if label not in contest.rivals:
                attempt = contest.rivals[label] = run_rival(rival, request, results.rival_seconds, warm)
                ending = "killed after" if attempt.killed else "in"
                print(
                    f"{name}: {label} {shown(attempt.value)} {ending} {attempt.seconds:.1f} s",
                    file=sys.stderr,
                )
                results.save(options.out)
        results.save(options.out)
    print_table(results, list(requests))
    chart.draw(results, list(requests), options.chart)


if __name__ == "__main__":
    main()
