"""How the reader says what is wrong with a file, and what it assumed."""

import shlex
from collections.abc import Iterable, Sequence
from typing import NoReturn

from peakless.schema import FieldError, InvalidRequest, PlanWarning
from peakless.schema.errors import Choice, Question

_NAMED_AT_MOST = 8
_CHOICES_AT_MOST = 20
_LONGEST_NOTE = 1000
_LONGEST_QUOTE = 60


class BadCell(ValueError):
    """One cell cannot be read. The message continues a sentence that begins with the cell's text."""


class Ambiguous(BadCell):
    """A cell has two readings. An option settles it for the whole file, so its row is never skipped."""

    def __init__(self, message: str, answers: dict[str, str], *options: str) -> None:
        super().__init__(message)
        self.answers = answers  # a label for each mark of the option `column` that settles it for one file
        self.options = options  # that settle it for all files


def choice(label: str, **options: str) -> Choice:
    return Choice(label=label, options=options)


def error(path: str, code: str, text: str, *choices: Choice, fields: Iterable[str] = ()) -> FieldError:
    """`text` names no flag, since the page shows it too. The message adds those of the choices and fields."""
    if not (choices or fields):
        return FieldError(path=path, job_id=None, code=code, message=text)
    question = Question(text=text, choices=list(choices[:_CHOICES_AT_MOST]), fields=list(fields))
    answers = list(map(_in_flags, question.choices))
    advice = f" Give {' or '.join(answers)}." if answers else ""
    if fields:
        advice += f" {'Or see' if answers else 'See'} {' and '.join(map(flag_of, fields))}."
    return FieldError(path=path, job_id=None, code=code, message=text + advice, question=question)


def refuse(path: str, code: str, text: str, *choices: Choice, fields: Iterable[str] = ()) -> NoReturn:
    """Raises `InvalidRequest` with this one error."""
    raise InvalidRequest([error(path, code, text, *choices, fields=fields)])


def flag_of(option: str) -> str:
    """The command line's name for a form field."""
    return "--" + option.replace("_", "-")


def _in_flags(answer: Choice) -> str:
    flags = " ".join(flag_of(name) + _as_argument(name, value) for name, value in answer.options.items())
    is_plain = answer.label.removeprefix("Only ").casefold() in flags.casefold()
    return flags if is_plain else f"{flags} ({answer.label})"


def _as_argument(name: str, value: str) -> str:
    if value == "true":
        return ""
    return f" '{value}'" if name == "column" and "'" not in value else f" {shlex.quote(value)}"


class Notes(list[PlanWarning]):
    """The warnings that reading has given so far."""

    def add(self, code: str, message: str) -> None:
        note = PlanWarning(code=code, message=message[:_LONGEST_NOTE])
        if note not in self:
            self.append(note)


def some(items: Sequence[object], at_most: int = _NAMED_AT_MOST) -> str:
    named = ", ".join(map(str, items[:at_most]))
    return named if len(items) <= at_most else f"{named} and {len(items) - at_most:,} more"


def rows_named(numbers: Sequence[int]) -> str:
    return f"row {numbers[0]}" if len(numbers) == 1 else f"{len(numbers):,} rows ({some(numbers)})"


def quoted(cell: object) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return repr(text[:_LONGEST_QUOTE] + "..." if text[_LONGEST_QUOTE:] else text)
