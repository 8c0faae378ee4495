"""Reads JSON one item of a list at a time.

Parsed whole, 16 MB of JSON can take 500 MB, and holds up every other request meanwhile.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from messages.limits import REQUEST_PIECE_CHARACTERS
from shopmesh.web.problems import Fault, ProblemError

Place = tuple[str | int, ...]

_SPACE = re.compile(r"[ \t\n\r]*")
_DECODER = json.JSONDecoder()


class Piece(NamedTuple):
    place: Place
    text: str
    value: Any


class JsonReader:
    """A cursor in a body. It raises `ProblemError` if that is not JSON, or a piece is too large."""

    def __init__(self, body: bytes) -> None:
        try:
            self._text = body.decode(json.detect_encoding(body))
        except UnicodeDecodeError as error:
            raise not_json(f"byte {error.start + 1} is not {error.encoding}") from None
        self._at = self._window_start = 0
        self._window = ""

    def is_at(self, mark: str) -> bool:
        """Whether this comes next, after any white space."""
        space = _SPACE.match(self._text, self._at)
        self._at = space.end() if space else self._at
        return self._text.startswith(mark, self._at)

    def piece(self, place: Place) -> Piece:
        """The next value, whole."""
        self.is_at("")
        start, most = self._at, REQUEST_PIECE_CHARACTERS
        # The decoder sees only a window, so that it cannot run on through a huge value.
        if not self._window or start - self._window_start >= most:
            self._window_start, self._window = start, self._text[start : start + 2 * most + 16]
        try:
            value, end = _DECODER.raw_decode(self._window, start - self._window_start)
        except json.JSONDecodeError as error:
            is_cut = self._window_start + len(self._window) < len(self._text)
            self._at = self._window_start + error.pos
            if is_cut and (self._at - start > most or error.msg.startswith("Unterminated")):
                raise too_large(place) from None
            raise self._unexpected(error.msg.removesuffix(" at")) from None
        except (RecursionError, ValueError):
            raise self._unexpected("a value nests too deeply or has too many digits") from None
        self._at = self._window_start + end
        if self._at - start > most:
            raise too_large(place)
        return Piece(place, self._text[start : self._at], value)

    def items(self, place: Place) -> Iterator[Piece]:
        """Of the list that comes next."""
        for index in self._entries("[", "]"):
            yield self.piece((*place, index))

    def names(self) -> Iterator[str]:
        """Of the object that comes next. Read each member's value before taking the next name."""
        for _ in self._entries("{", "}"):
            if not self.is_at('"'):
                raise self._unexpected("expecting a name in double quotes")
            name = self.piece(()).value
            self._pass(":")
            yield name

    def finish(self) -> None:
        if self.is_at("") and self._at < len(self._text):
            raise self._unexpected("more follows its end")

    def _entries(self, opening: str, closing: str) -> Iterator[int]:
        self._pass(opening)
        count = 0
        while not self.is_at(closing):
            if count:
                self._pass(",")
            yield count
            count += 1
        self._at += 1

    def _pass(self, mark: str) -> None:
        if not self.is_at(mark):
            raise self._unexpected(f"expecting {mark!r}")
        self._at += 1

    def _unexpected(self, cause: str) -> ProblemError:
        return not_json(f"{cause}, at character {self._at + 1}")


def not_json(cause: str) -> ProblemError:
    return ProblemError(400, f"the body is not JSON: {cause}")


def too_large(place: Place) -> ProblemError:
    detail = f"it is too large; the limit is {REQUEST_PIECE_CHARACTERS:,} characters"
    return ProblemError.of_faults([Fault.at(place, detail)])
