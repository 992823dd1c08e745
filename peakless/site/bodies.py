"""Parses a description or a reading, with the errors that a plan request gets."""

from typing import Any

from pydantic import BaseModel, ValidationError

from peakless.intake.body import as_json, parse
from peakless.intake.findings import Findings, printable
from peakless.intake.wording import explain
from peakless.site.state import Document

Body = bytes | str | Document | BaseModel


def document_of(body: Body, most_bytes: int, what: str) -> Any:
    findings = Findings()
    text = as_json(body, findings)  # type: ignore[arg-type]
    findings.limit("", len(text), most_bytes, f"bytes in a {what}")
    return parse(text, findings)


def validate(document: Any, model: type[BaseModel], findings: Findings) -> None:
    """Raises `InvalidRequest`, also for the errors that `findings` has already."""
    try:
        model.model_validate(document)
    except ValidationError as errors:
        for error in errors.errors(include_url=False):
            findings.error(*explain(error, error["loc"], model), _id_at(document, error["loc"]))
    findings.raise_errors()


def without_nulls(value: Any) -> Any:
    """A field that is null counts as left out. The nulls in a series stay."""
    if isinstance(value, dict):
        return {
            name: without_nulls(each) if type(each) in (dict, list) else each
            for name, each in value.items()
            if each is not None
        }
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [without_nulls(each) for each in value]
    return value


def _id_at(document: Any, location: tuple[int | str, ...]) -> str | None:
    """The id of the job, store or heater that has the field."""
    if len(location) < 3 or not isinstance(location[1], int):
        return None
    name = document[location[0]][location[1]].get("id")
    return printable(name) if isinstance(name, str) else None
