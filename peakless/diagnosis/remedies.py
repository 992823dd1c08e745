"""Words what would mend a request.

A proof's message states only the cause. Its figures stay in the diagnosis's fields, where later findings may
sharpen them, and become sentences here, last of all.
"""

from collections.abc import Sequence

from peakless.diagnosis.wording import some
from peakless.model.network import Network
from peakless.output.amounts import kw, number
from peakless.schema import Diagnosis, LimitChange

# What mends a shortage of power, other than a higher limit
OTHER_WAYS = {
    "base_load_over_limit": "change the base load",
    "job_fits_nowhere": "change the job's time or power",
    "pinned_jobs_collide": "move a fixed start",
    "over_capacity": "move a deadline",
    "peak_over_limit": "leave a job out",
}
CUT_SHORT = "The search ended before this was narrowed down, so more solver time may say more."


def with_remedies(
    network: Network, proof: Diagnosis, least_peak: int | None = None, other_cause: Diagnosis | None = None
) -> Diagnosis:
    """The proof with its whole message. `least_peak` is in watts, and `other_cause` a second proof."""
    sentences = [proof.message]
    if least_peak is not None:
        sentences.append(f"In any schedule the peak is at least {kw(least_peak)}.")
    if proof.missing_kw is not None:
        sentences.append(_least_raise(network, proof, proof.missing_kw))
    if set(proof.feeders) - {proof.feeder}:
        feeders = [_place(network, feeder) for feeder in proof.feeders]
        sentences.append(f"Limits are too low on {some(feeders)}.")
    if other_cause is not None:
        sentences.append(f"Besides: {with_remedies(network, other_cause).message}")
    if proof.enough:
        sentences.append(f"A schedule was found with {_changes(network, proof.enough)}.")
    if proof.cut_short:
        sentences.append(CUT_SHORT)
    return proof.model_copy(update={"message": " ".join(sentences)})


def _least_raise(network: Network, proof: Diagnosis, missing_kw: float) -> str:
    limit = "export limit" if proof.limit == "export_capacity_kw" else "limit"
    advice = f"Raise the {limit} of {_place(network, proof.feeder)} by at least {number(missing_kw)} kW"
    if proof.code in OTHER_WAYS:
        return f"{advice}, or {OTHER_WAYS[proof.code]}."
    return f"{advice}."


def _changes(network: Network, changes: Sequence[LimitChange]) -> str:
    return some([_change(network, change) for change in changes])


def _change(network: Network, change: LimitChange) -> str:
    if change.linear_limit is not None:
        return f"the linear limit {change.linear_limit!r} wider by {change.raise_by:g}"
    place = _place(network, change.feeder)
    if change.value is None:
        unit = "A" if change.limit.endswith("_a") else "kW"
        return f"the {change.limit} of {place} raised by {number(change.raise_by)} {unit}"
    return f"{change.limit} {change.value:.10g} on {place}"


def _place(network: Network, feeder: str | None) -> str:
    return network.name(network.ids.index(feeder))
