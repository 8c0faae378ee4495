"""Checks a JSON body off the event loop, and stops at its first faults.

FastAPI would parse it whole, on the loop, and gather every fault before it answers.
"""

from collections.abc import Callable, Coroutine, Iterable
from functools import cache
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from fastapi import Depends, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from starlette.concurrency import run_in_threadpool

from messages import limits
from messages.optional import LEFT_OUT
from shopmesh.web.api.json_pieces import JsonReader, Piece, Place, too_large
from shopmesh.web.problems import FAULTS_SHOWN, Fault, ProblemError, faults_of

# Checked items take 20 times the memory of their text. Past this, they are built only once the
# whole body is known to be sound.
_KEPT_CHARACTERS = 4_000_000
# Pydantic can only describe all of a value's faults, or none.
_MOST_DESCRIBED = 20_000


class _ListOf(NamedTuple):
    item: TypeAdapter[Any]
    most: int


class JsonRoute(APIRoute):
    """The route class of every router that takes JSON. One item may stand for a list of one."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        if (body := self.body_field) is None:
            return handle

        async def handle_json(request: Request) -> Response:
            return await handle(_JsonRequest(request, body.field_info))

        return handle_json


class _JsonRequest(Request):
    def __init__(self, request: Request, field: FieldInfo) -> None:
        super().__init__(request.scope, request.receive)
        self._field = field

    async def json(self) -> Any:
        reading = _Reading(await self.body())
        self.state.left_out = reading.left_out
        return await run_in_threadpool(reading.read, self._field)


async def _left_out(request: Request) -> list[str]:
    return getattr(request.state, "left_out", [])


# A sentence for each of the first values in the body that did not fit, and were left out.
LeftOut = Annotated[list[str], Depends(_left_out)]


class _Reading:
    def __init__(self, body: bytes) -> None:
        self._json = JsonReader(body)
        self._faults: list[Fault] = []
        self._characters = self._count = 0
        self._put_off: list[tuple[list[Any], TypeAdapter[Any], Piece]] = []
        self.left_out: list[str] = []

    def read(self, field: FieldInfo) -> Any:
        """The body as the field's type."""
        annotation: Any = field.annotation
        kind = _choices(annotation)[0]
        body: Any
        if listed := _list_of(field):
            many = self._json.is_at("[")
            body = self._list(listed, self._json.items(()) if many else [self._json.piece(())])
        elif issubclass(kind, BaseModel) and self._json.is_at("{"):
            body = self._members(kind)
        else:
            body = self._json.piece(()).value
        self._json.finish()
        if not self._faults:
            for items, item, piece in self._put_off:
                items.append(item.validate_python(JsonReader(piece.text.encode()).piece(()).value))
            if not listed:
                body = self._check(_adapter(annotation), (), body)
        if self._faults:
            raise ProblemError.of_faults(self._faults)
        return body

    def _members(self, model: type[BaseModel]) -> dict[str, Any]:
        members, characters = {}, 0
        for name in self._json.names():
            field = model.model_fields.get(name)
            if field and (listed := _list_of(field)) and self._json.is_at("["):
                members[name] = self._list(listed, self._json.items((name,)))
            else:
                _, text, members[name] = self._json.piece((name,))
                characters += len(text)
            characters += len(name) + len('"":,')
            if characters > limits.REQUEST_PIECE_CHARACTERS:
                raise too_large((name[: limits.NAME_CHARACTERS],))
        return members

    def _list(self, listed: _ListOf, pieces: Iterable[Piece]) -> list[Any]:
        items: list[Any] = []
        for count, piece in enumerate(pieces, 1):
            self._count += 1
            if count > listed.most or self._count > limits.REQUEST_ITEMS:
                detail = f"a request holds at most {listed.most:,} of these; send them in parts"
                raise ProblemError.of_faults([Fault.at(piece.place[:-1], detail), *self._faults])
            item = self._check(listed.item, piece.place, piece.value)
            self._characters += len(piece.text)
            if self._characters <= _KEPT_CHARACTERS:
                items.append(item)
            else:
                self._put_off.append((items, listed.item, piece._replace(value=None)))
        return items

    def _check(self, kind: TypeAdapter[Any], place: Place, value: Any) -> Any:
        notes: list[str] = []
        try:
            value = kind.validate_python(value, context={LEFT_OUT: notes})
        except ValidationError as error:
            if (count := error.error_count()) > _MOST_DESCRIBED:
                raise ProblemError.of_faults([Fault.at(place, f"{count:,} faults")]) from None
            self._faults += faults_of(error.errors(include_url=False), place)
        if len(self._faults) >= FAULTS_SHOWN:
            raise ProblemError.of_faults(self._faults)
        room = FAULTS_SHOWN - len(self.left_out)
        self.left_out += (str(Fault.at(place, note)) for note in notes[:room])
        return value


def _list_of(field: FieldInfo) -> _ListOf | None:
    """What the items of a list field are; None for any other field."""
    for kind in _choices(field.annotation):
        if get_origin(kind) is list:
            lengths = (m.max_length for m in field.metadata if hasattr(m, "max_length"))
            return _ListOf(_adapter(get_args(kind)[0]), next(lengths, limits.REQUEST_ITEMS))
    return None


def _choices(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)
