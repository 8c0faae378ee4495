"""Finds the events in a request, by the three modes of the CloudEvents HTTP binding."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from urllib.parse import unquote

from pydantic_core import from_json, to_json

from shopmesh.web.api.json_pieces import JsonReader, Piece, Place, not_json
from shopmesh.web.problems import ProblemError

_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')


def sent_events(body: bytes, headers: Mapping[str, str]) -> Iterator[tuple[Place, bytes]]:
    """Each event's place in the body, and its JSON on one line."""
    reader = JsonReader(body)
    # The content type decides: a structured event may repeat its attributes as headers.
    is_structured = headers.get("content-type", "").lower().startswith("application/cloudevents")
    if "ce-specversion" in headers and not is_structured:
        named = ((name, text) for name, text in headers.items() if name.startswith("ce-"))
        event: dict[str, object] = {name[3:]: _header_value(name, text) for name, text in named}
        if body.strip():
            event["data"] = _strictly(reader.piece(()))
        yield (), to_json(event)
    else:
        for piece in reader.items(()) if reader.is_at("[") else [reader.piece(())]:
            yield piece.place, to_json(_strictly(piece))
    reader.finish()


def _header_value(name: str, text: str) -> str:
    # Headers arrive as Latin-1, and senders that do not percent-encode mostly write UTF-8.
    with suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    if quoted := _QUOTED.fullmatch(text):
        text = re.sub(r"\\(.)", r"\1", quoted[1])
    try:
        return unquote(text, errors="strict")
    except UnicodeError:
        raise ProblemError(400, f"the header {name} is not percent-encoded UTF-8") from None


def _strictly(piece: Piece) -> object:
    """By the ledger's parser, which takes no half characters and no deep nesting."""
    try:
        return from_json(piece.text)
    except ValueError as error:
        where = f" of event {piece.place[0]}, counting from 0" if piece.place else ""
        raise not_json(f"{error}{where}") from None
