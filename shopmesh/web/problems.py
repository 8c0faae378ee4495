"""Errors as RFC 9457 problems."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from itertools import islice

import structlog
from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from pydantic_core import ErrorDetails
from redis import RedisError
from starlette.exceptions import HTTPException

from messages.errors import InputError, UnavailableError
from shopmesh.operations.orders import UnknownOrderError
from shopmesh.operations.streams import CursorPassedError
from shopmesh.operations.uploads import UploadGoneError
from shopmesh.sync.changes import MissingJobsError

MEDIA_TYPE = "application/problem+json"
FAULTS_SHOWN = 20

_STATUSES: dict[type[InputError], int] = {
    UnknownOrderError: 404,
    MissingJobsError: 409,
    CursorPassedError: 410,
    UploadGoneError: 410,
}
_OWN_WORDS = {
    404: "there is nothing at this address; /openapi.json lists the API",
    405: "this address does not take that method; /openapi.json lists the API",
}

log = structlog.get_logger()


class Fault(BaseModel):
    pointer: str | None = Field(None, description="A JSON Pointer into the request's body.")
    parameter: str | None = None
    detail: str

    @classmethod
    def at(cls, place: Sequence[str | int], detail: str) -> "Fault":
        """`place` lists the names and indices that lead to the value."""
        tokens = (str(part).replace("~", "~0").replace("/", "~1") for part in place)
        return cls(pointer="/".join(["#", *tokens]), detail=detail)

    def __str__(self) -> str:
        place = self.parameter or (self.pointer or "").removeprefix("#")
        return f"{place}: {self.detail}" if place else self.detail


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, and how to mend it.")
    errors: list[Fault] | None = None


class ProblemError(HTTPException):
    """A refusal with its own status."""

    def __init__(self, status: int, detail: str, faults: Sequence[Fault] = ()) -> None:
        challenge = {"WWW-Authenticate": 'Bearer realm="shopmesh"'} if status == 401 else None
        super().__init__(status, detail, challenge)
        self.faults = list(faults[:FAULTS_SHOWN])

    @classmethod
    def of_faults(cls, faults: Sequence[Fault]) -> "ProblemError":
        # Checking stops once there are enough faults to show.
        others = f"at least {FAULTS_SHOWN - 1}" if len(faults) >= FAULTS_SHOWN else len(faults) - 1
        more = f" (and {others} more)" if others else ""
        return cls(422, f"{faults[0]}{more}. Nothing was changed", faults)

    def response(self) -> Response:
        title = HTTPStatus(self.status_code).phrase
        problem = Problem(
            title=title, status=self.status_code, detail=self.detail, errors=self.faults or None
        )
        # Escaped to ASCII, since a detail may quote half of a surrogate pair.
        text = json.dumps(problem.model_dump(exclude_none=True))
        return Response(text, self.status_code, self.headers, MEDIA_TYPE)


@contextmanager
def not_found() -> Iterator[None]:
    """Turns the `InputError` of a look-up by name into a 404."""
    try:
        yield
    except InputError as error:
        raise ProblemError(404, str(error)) from None


def as_problem(error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, HTTPException):
        problem = ProblemError(error.status_code, _OWN_WORDS.get(error.status_code, error.detail))
        problem.headers = error.headers
        return problem
    if isinstance(error, RequestValidationError):
        return _invalid(error)
    if isinstance(error, InputError):
        return ProblemError(_STATUSES.get(type(error), 422), str(error))
    if isinstance(error, UnavailableError):
        return ProblemError(503, str(error))
    if isinstance(error, RedisError):
        log.warning("redis_failed", cause=str(error))
        return ProblemError(503, "Redis did not take the request; send it again in a moment")
    log.error("request_failed", exc_info=error)
    return ProblemError(500, "shopmesh failed; the web process's log has the cause")


def faults_of(errors: Iterable[ErrorDetails], place: Sequence[str | int] = ()) -> list[Fault]:
    """The first of pydantic's errors, for a value at this place in the body."""
    # A list whose every item is faulty is also reported as too short.
    own = (error for error in errors if error["type"] != "too_short" or not error["input"])
    return [Fault.at([*place, *e["loc"]], _cause(e)) for e in islice(own, FAULTS_SHOWN)]


def _cause(error: ErrorDetails) -> str:
    return error["msg"].removeprefix("Value error, ")


def _invalid(error: RequestValidationError) -> ProblemError:
    if isinstance(error.body, bytes):
        return ProblemError(415, "send the body as JSON, with Content-Type: application/json")
    faults = []
    for fault in error.errors():
        part, *place = fault["loc"]
        if part == "body":
            faults.append(Fault.at(place, _cause(fault)))
        else:
            faults.append(Fault(parameter=str(place[0]), detail=_cause(fault)))
    return ProblemError.of_faults(faults)
