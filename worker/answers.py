"""What is stored of a plan's outcome."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.output.profile import profile_json
from peakless.output.report import schedule_json
from peakless.rule import Guide, guide_of
from peakless.schema import Diagnosis, PlanWarning, Summary
from peakless.worker.answer_size import stores_guide
from peakless.worker.documents import DocumentName
from peakless.worker.packing import Chunks, pack, pack_pieces


@dataclass
class Answer:
    """A plan's final status, and what is stored with it."""

    status: str
    summary: Summary | None = None
    diagnosis: Diagnosis | None = None
    warnings: list[PlanWarning] = field(default_factory=list)  # they follow those on the request
    packed: dict[DocumentName, Chunks] = field(default_factory=dict)


def answer_of(problem: Problem, outcome: Outcome, guide: Guide | None = None) -> Answer:
    """`guide` is the outcome's, if the caller has made it already."""
    answer = Answer(outcome.status, outcome.summary, outcome.diagnosis, list(outcome.warnings))
    if outcome.status == "succeeded":
        assert outcome.certificate is not None
        written: dict[DocumentName, Callable[[], bytes]] = {
            "schedule": partial(schedule_json, problem, outcome),
            "profile": partial(profile_json, problem, outcome),
            "certificate": outcome.certificate.model_dump_json().encode,
        }
        if outcome.flexibility is not None:
            written["flexibility"] = outcome.flexibility.as_json
        # One at a time, since each may take hundreds of megabytes before it is packed.
        for name, write in written.items():
            answer.packed[name] = pack(io.BytesIO(write()))
        if stores_guide(problem):
            guide = guide or guide_of(
                problem.linearised(outcome.network_rows), outcome.checked_schedule, outcome.caution
            )
            answer.packed["guide"] = pack_pieces(guide.pages())
    return answer


def failure(code: str, message: str) -> Answer:
    return Answer("failed", diagnosis=Diagnosis(code=code, message=message))
