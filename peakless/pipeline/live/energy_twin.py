"""What the flow proves of a live site with every job taken as a plain energy job, and the draft it gives."""

import math
import time
from dataclasses import replace

import numpy as np

from peakless import bounds
from peakless.model.arrays import ENERGY, SITE, Ints
from peakless.model.demand import most_energy
from peakless.model.features import Feature
from peakless.model.limits import UNBALANCE
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall
from peakless.pipeline.live.capacity_tree import fixed_jobs
from peakless.pipeline.live.relaxing import as_energy_jobs, with_energies
from peakless.pipeline.live.twin import Twin
from peakless.runtime.run import Run
from peakless.solvers import flow
from peakless.solvers.flow.shortage import Shortage, least_shortage


class EnergyTwin:
    """The site with plain energy jobs. Under `throughput` and `makespan` it proves nothing."""

    def __init__(self, run: Run) -> None:
        self.run, problem = run, run.problem
        self.applies = problem.objective in ("peak", "cost")
        self.plain = as_energy_jobs(problem, run.rows) if self.applies else problem
        jobs = self.plain.jobs
        self.possible = np.minimum(jobs.energy, jobs.mode_power.first * (jobs.window_end - jobs.window_start))
        self.shared = problem.jobs.shape == ENERGY
        self.shortage = Shortage()
        self.is_short = False  # whether the limits, and not only their windows, keep energy from the jobs
        self.solved = False  # whether the flow found the twin's optimum
        self._bounds: dict[str, float] = {}  # on the objective of the schedules that deliver the most
        self._weighted = -math.inf, 0.0  # what its slot weights prove, and the largest one's share
        self._sure_load = np.zeros(0)  # the site's load in all of those, highest first, summed up

    @property
    def keeps_structure(self) -> bool:
        """Whether it knows of all that a twin with the jobs' real shapes would know, for energy jobs."""
        problem = self.run.problem
        one_feeder_each = len(problem.jobs.nodes.items) == len(problem.jobs)
        return one_feeder_each and problem.features.isdisjoint({Feature.STATIONS, Feature.ORDER})

    def solve(self, seconds: float) -> Schedule | None:
        """Records bounds on the steps of best effort and on the objective, and returns a draft."""
        run, until = self.run, time.monotonic() + seconds
        if not self.applies:
            return None
        if run.problem.objective == "peak":
            run.add_bound("base_load", self.plain.network.base[SITE].max())
        if run.problem.best_effort:
            self._prove_shortage(until)
        crowded, draft = self.shortage.crowded, self.shortage.draft
        if crowded is None:
            if not run.problem.best_effort:
                return self._solve_rest(self.plain, self.possible, until)
            self._solve_rest(self.plain, self.possible * 0, until)
            return draft
        # The crowded jobs put the same load on the site in every maximum flow, so that load is base load.
        own = (draft or Schedule.idle(self.plain)).of_jobs(crowded)
        loaded = replace(self.plain, network=replace(self.plain.network, base=node_loads(self.plain, own)))
        self._sure_load = np.sort(loaded.network.base[SITE])[::-1].cumsum(dtype=float)
        rest = self._solve_rest(loaded, self.possible * ~crowded, until)
        return draft if rest is None else rest.joined(own)

    def _solve_rest(self, plain: Problem, energy: Ints, until: float) -> Schedule | None:
        jobs, chosen = self.run.problem.jobs, np.flatnonzero(energy)
        plain = with_energies(plain.with_jobs(chosen), energy[chosen])
        counted = self.possible if self._sure_load.size else energy
        surplus = int((most_energy(jobs) - counted)[~fixed_jobs(jobs)].sum())
        twin = Twin(self.run, plain, chosen, relaxes=not self._sure_load.size, offers=False, surplus=surplus)
        twin.solve(_flow_or_bounds, max(until - time.monotonic(), 0))
        self.solved = twin.run.best is not None
        if self._sure_load.size:
            self._bounds = twin.bounds
            if (weights := twin.run.slot_weights) is not None:
                self._weighted = twin.run.weights_bound, float(weights.max() / weights.sum())
        return twin.schedule

    def _prove_shortage(self, until: float) -> None:
        run, jobs = self.run, self.plain.jobs
        if (jobs.window_end - jobs.window_start).sum() + 5 * self.plain.network.base.size <= flow.MOST_ARCS:
            self.shortage = least_shortage(
                self.plain, self.shared, lambda: run.stop() or time.monotonic() > until
            )
        else:
            lost = jobs.energy - self.possible
            self.shortage = Shortage(int(lost.sum()), float(jobs.priority @ lost))
        found = self.shortage
        self.is_short = found.missing > (jobs.energy - self.possible).sum()
        run.add_shortfall_bound(
            found.missing, overload=self._sure_overload(), lacking=found.lacking, worst_lack=found.worst_lack
        )

    def _sure_overload(self) -> float:
        """The overload that no schedule avoids: the fixed load's, on rows that no job can relieve."""
        rows, problem = self.run.rows, self.run.problem
        if not rows.allowed.any():
            return 0.0
        sums = rows.sums(problem, pinned_schedule(problem)).real
        rising = np.bincount(rows.rows.items, rows.factors.real > 0, len(rows)) > 0
        falling = np.bincount(rows.rows.items, rows.factors.real < 0, len(rows)) > 0
        above = (sums - rows.high).clip(0) * ~falling[:, None]
        below = (rows.low - sums).clip(0) * ~rising[:, None]
        return float(np.minimum(above + below, rows.allowed)[rows.kind != UNBALANCE].sum())

    def prove_objective(self) -> None:
        """Under best effort: a bound for the schedules that lack no more than the run's best.

        Such a schedule becomes a maximum flow by sending what it delivers less, which lowers no slot's load.
        """
        run, best, tariff = self.run, self.run.best, self.run.problem.tariff
        if best is None or not self._bounds:
            return
        lacking = best.shortfall.lacking
        behind = (lacking * (1 + 1e-12) + 1e-6 - self.shortage.lacking) / run.problem.jobs.priority.min(
            initial=math.inf
        )
        less, assuming = max(math.floor(behind), 0), Shortfall(math.inf, lacking, math.inf)
        rate = 1.0
        if run.problem.objective == "cost" and tariff is not None:
            rate = max(tariff.import_price.max(), tariff.export_price.max(), 0) + tariff.demand_charge
        else:
            means = (self._sure_load - less) / np.arange(1, len(self._sure_load) + 1)
            proven = max(means.max(), self._weighted[0] - self._weighted[1] * less)
            run.add_bound("full_slots", math.ceil(proven - 1e-6 - 1e-12 * abs(proven)), assuming)
        for name, bound in self._bounds.items():
            run.add_bound(name, bound - rate * less, assuming)


def _flow_or_bounds(run: Run) -> None:
    if flow.applies(run.problem) and not run.out_of_time():
        flow.solve(run)
    if run.best is None:
        bounds.quick_bounds(run)
