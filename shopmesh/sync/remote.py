"""Sends an export over HTTP, with only the shop's own token."""

import json
import re
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from pydantic import BaseModel, ValidationError

from messages.errors import InputError, UnavailableError
from messages.limits import REQUEST_BYTES
from messages.shop import ShopProfile
from shopmesh.sync.changes import Summary
from shopmesh.sync.export import Export
from shopmesh.text import printable

_Answer = TypeVar("_Answer", bound=BaseModel)
_ANSWER_SECONDS = 120
# Any other refusal is about the address, the token or the server, and not about this export.
_EXPORT_AT_FAULT = (400, 409, 413, 422)


class AccessError(InputError):
    """The server does not take this token for this shop, or does not know the shop."""


class _Shop(BaseModel):
    profile: ShopProfile


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would carry the token to whichever address it names."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


@dataclass(frozen=True)
class RemoteShop:
    url: str
    shop: str
    token: str = field(repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~%-]*)?", self.url, re.ASCII):
            raise InputError(
                "--url must be the console's address and no more, like https://shopmesh.example.com"
            )
        if not re.fullmatch(r"[!-~]+", self.token):
            raise InputError(
                "the token must be one word, as `shopmesh access issue shop` printed it"
            )

    @property
    def is_exposed(self) -> bool:
        """Whether the token crosses a network as plain text."""
        parts = urlsplit(self.url)
        return parts.scheme == "http" and parts.hostname not in ("localhost", "127.0.0.1", "::1")

    def read_profile(self) -> ShopProfile:
        return self._ask(f"shops/{quote(self.shop, safe='')}", _Shop).profile

    def sync(self, export: Export, *, dry_run: bool, allow_missing: bool) -> Summary:
        query = urlencode({"shop": self.shop, "dry_run": dry_run, "allow_missing": allow_missing})
        return self._ask(f"exports?{query}", Summary, export.model_dump_json(exclude_none=True))

    def _ask(self, path: str, answer: type[_Answer], body: str | None = None) -> _Answer:
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        data = None if body is None else body.encode()
        if data and len(data) > REQUEST_BYTES:
            raise InputError(
                f"its jobs take {len(data):,} bytes to send, and the limit is {REQUEST_BYTES:,}; "
                "leave the jobs that were closed long ago out of the export"
            )
        request = Request(f"{self.url.rstrip('/')}/api/v1/{path}", data, headers)
        try:
            with build_opener(_NoRedirects).open(request, timeout=_ANSWER_SECONDS) as response:
                return answer.model_validate_json(response.read())
        except HTTPError as error:
            with error:
                raise self._refusal(error) from None
        except (OSError, HTTPException) as error:
            cause = error.reason if isinstance(error, URLError) else error
            raise UnavailableError(f"{self.url} cannot be reached: {cause}") from None
        except ValidationError:
            raise UnavailableError(
                f"{self.url} does not answer as this release of shopmesh does; check --url"
            ) from None

    def _refusal(self, error: HTTPError) -> InputError | UnavailableError:
        try:
            detail = printable(str(json.loads(error.read())["detail"]))
        except (OSError, HTTPException, ValueError, LookupError, TypeError):
            detail = f"{error.code} {printable(str(error.reason))}"
        if error.code in _EXPORT_AT_FAULT:
            return InputError(detail)
        if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND):
            return AccessError(f"{self.url} refused: {detail}")
        if moved := error.headers.get("Location"):
            detail += f"; if {moved!r} is the console, give its address as --url"
        return UnavailableError(f"{self.url} answered: {detail}")
