"""Sees to it that a charger's connector has one job or store at a time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless import schema
from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import Ints
from peakless.model.jobs import Jobs
from peakless.model.order import Order
from peakless.schema import limits

MOST_JOBS_BETWEEN = 100  # that are looked through for an order between two jobs on one connector


class Stay(NamedTuple):
    """The time for which a job or a store holds a connector. Stays sort by connector and then by arrival."""

    charger: str
    connector: int
    arrival: int  # an offset, which tells apart those that came before the horizon
    listing: str  # "jobs" or "storage"
    row: int
    id: str
    start: int  # in slots
    end: int


class Connectors:
    """Gathers the stays of one request."""

    def __init__(self, chargers: list[schema.Charger], clock: Clock, findings: Findings) -> None:
        self._clock, self._findings = clock, findings
        self._listed = {charger.id: charger.connectors for charger in chargers}
        self._stays: list[Stay] = []
        self.named: dict[str, tuple[str | None, int]] = {}  # as in `Problem.connectors`
        findings.refuse_duplicates({"site.chargers": [charger.id for charger in chargers]})

    def add(self, batch: Batch, rows: Ints, arrival: Ints, start: Ints, end: Ints) -> None:
        """Notes stays, each of one of the batch's rows."""
        chargers, connectors = batch.column("charger_id"), batch.column("connector_id")
        for row in np.flatnonzero(batch.flags("charger_id")).tolist():
            most = self._listed.get(chargers[row], limits.MAX_CONNECTORS)
            if not 1 <= connectors[row] <= most:
                message = f"connector_id must be from 1 to {most:,} on charger {chargers[row]!r}"
                batch.error(row, "connector_id", "out_of_range", f"{message}, not {connectors[row]}.")
        if "charger_id" in batch.columns or "connector_id" in batch.columns:
            for given, charger, connector in zip(batch.rows, chargers, connectors, strict=True):
                if charger is not None or given.get("connector_id") is not None:
                    self.named[given["id"]] = charger, int(connector)
        kept = batch.flags("charger_id")[rows] & (start < end)
        ids, columns = batch.columns["id"], (column[kept].tolist() for column in (rows, arrival, start, end))
        self._stays += (
            Stay(
                chargers[row], connectors[row], came, batch.listing, batch.first + row, ids[row], first, last
            )
            for row, came, first, last in zip(*columns, strict=True)
        )

    def taken_over(self, best_effort: bool, jobs: Jobs) -> list[tuple[Stay, int]]:
        """The stays that end early, each with the slot at which a later arrival has the connector."""
        chains = _chains(self._joined(), jobs)
        cut = []
        for earlier, later in pairwise(sorted(chains)):
            if earlier[:2] != later[:2] or earlier.end <= later.start:
                continue
            when = self._clock.horizon.time(later.start).isoformat()
            clash = (
                f"{earlier.id!r} and {later.id!r} are both on connector {later.connector} of charger "
                f"{later.charger!r} at {when}."
            )
            if not best_effort:
                advice = (
                    "Give each its own connector_id, end the first sooner, use after, or set best_effort."
                )
                path = f"{later.listing}[{later.row}].connector_id"
                self._findings.error(path, "connector_overlap", f"{clash} {advice}", later.id)
            elif earlier.listing == "jobs" and any(jobs.pinned[stay.row] for stay in chains[earlier]):
                self._findings.warn("connector_overlap", f"{clash} The first is pinned, so it runs on.")
            else:
                self._findings.warn("connector_overlap", f"{clash} From then on {later.id!r} has it.")
                cut += [(stay, later.start) for stay in chains[earlier]]
        return cut

    def _joined(self) -> list[Stay]:
        """A store's own periods may overlap. They count as one stay."""
        joined: list[Stay] = []
        for stay in sorted(self._stays, key=lambda stay: (stay.listing, stay.row, stay.arrival)):
            if joined and joined[-1].id == stay.id and stay.start < joined[-1].end:
                joined[-1] = joined[-1]._replace(end=max(joined[-1].end, stay.end))
            else:
                joined.append(stay)
        return joined


def _chains(stays: list[Stay], jobs: Jobs) -> dict[Stay, list[Stay]]:
    """Jobs on one connector that come one `after` another count as one stay. Returns each with its parts."""
    if not jobs.after.items.size:
        return {stay: [stay] for stay in stays}
    depth = Order.of(jobs.after).depths()
    chains = [[stay] for stay in stays if stay.listing != "jobs"]
    ending_with: dict[int, list[Stay]] = {}  # by the last job of each chain
    for stay in sorted((stay for stay in stays if stay.listing == "jobs"), key=lambda stay: depth[stay.row]):
        for job in _jobs_before(jobs, stay.row):
            chain = ending_with.get(job, [])
            if chain and chain[0][:2] == stay[:2] and any(stay.start < part.end for part in chain):
                del ending_with[job]
                break
        else:
            chains.append(chain := [])
        chain.append(stay)
        ending_with[stay.row] = chain
    return {_spanning(chain): chain for chain in chains}


def _jobs_before(jobs: Jobs, job: int) -> list[int]:
    """Those that must end before it starts, the nearest first."""
    found = jobs.after[job].tolist()
    for position in range(MOST_JOBS_BETWEEN):
        if position < len(found):
            found += jobs.after[found[position]][:MOST_JOBS_BETWEEN].tolist()
    return found


def _spanning(chain: list[Stay]) -> Stay:
    return chain[0]._replace(end=max(stay.end for stay in chain))
