"""Gives the jobs and stores that state no phases or feeder those of their charger."""

from collections.abc import Iterator
from functools import partial

from peakless.intake.batch import Batch
from peakless.intake.findings import Findings, suggestion
from peakless.model.network import Network
from peakless.schema import Charger


def wired_as_chargers(
    batches: dict[str, Iterator[Batch]], chargers: list[Charger], network: Network, findings: Findings
) -> dict[str, Iterator[Batch]]:
    """The same batches, each filled in as it is read."""
    wired = {charger.id: charger for charger in chargers if charger.phases or charger.feeder}
    if not wired:
        return batches
    _check(chargers, network, findings)
    findings.raise_errors()  # or every job on a charger would repeat its faults
    return {listing: map(partial(_wire, wired), each) for listing, each in batches.items()}


def _check(chargers: list[Charger], network: Network, findings: Findings) -> None:
    nodes = set(network.ids)
    for index, charger in enumerate(chargers):
        path = f"site.chargers[{index}]"
        if charger.feeder not in nodes:
            hint = suggestion(str(charger.feeder), filter(None, network.ids))
            message = f"site.feeders has no {charger.feeder!r}.{hint}"
            findings.error(f"{path}.feeder", "unknown_feeder", message)
        if charger.phases and len(set(charger.phases)) < len(charger.phases):
            message = f"phases must name each phase once, not {charger.phases}."
            findings.error(f"{path}.phases", "out_of_range", message)


def _wire(wired: dict[str, Charger], batch: Batch) -> Batch:
    if batch.listing == "past_jobs" or "charger_id" not in batch.columns:
        return batch
    place = "feeders" if batch.listing == "jobs" else "feeder"
    places = batch.columns[place] = batch.column(place)
    phases = batch.columns["phases"] = batch.column("phases")
    for row, name in enumerate(batch.columns["charger_id"]):
        if name not in wired:
            continue
        charger = wired[name]
        if charger.feeder and not places[row]:
            places[row] = [charger.feeder] if place == "feeders" else charger.feeder
        phases[row] = phases[row] or charger.phases
        if charger.phases and not set(phases[row]) <= set(charger.phases):
            message = f"phases must be among those of charger {name!r}, {charger.phases}, not {phases[row]}."
            batch.error(row, "phases", "out_of_range", message)
    return batch
