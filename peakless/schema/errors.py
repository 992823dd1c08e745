"""What a caller is told about a request that cannot be accepted."""

from pydantic import BaseModel, Field


class FieldError(BaseModel):
    """One fault in a request."""

    path: str = Field(
        description="The field at fault; empty for the body as a whole.", examples=["jobs[3].power_kw"]
    )
    job_id: str | None = Field(
        default=None, description="The job that the field belongs to.", examples=["kiln"]
    )
    code: str = Field(description="The kind of fault. Stable, for programs.", examples=["out_of_range"])
    message: str = Field(
        description="What is wrong and what would be right, for people.",
        examples=["power_kw must be more than 0, not -30."],
    )

    def __str__(self) -> str:
        job = "" if self.job_id is None else f" (job {self.job_id!r})"
        return f"{self.path or 'request'}{job}: {self.message}"


class InvalidRequest(ValueError):
    """The request breaks the contract. `errors` says where and how."""

    def __init__(self, errors: list[FieldError]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))
