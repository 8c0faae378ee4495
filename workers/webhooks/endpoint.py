"""An address that a stream is pushed to, and how far it has got."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import AwareDatetime, BaseModel, Field

from messages.errors import InputError
from messages.streams import Streams

Stream = Literal["decisions", "inbox", "ops"]

_URL_CHARACTERS = 2_000


class EndpointState(BaseModel):
    """What may be shown of an endpoint: nothing here is secret."""

    id: str
    address: str = Field(description="Its URL, without login and query.")
    stream: Stream
    shop: str | None = Field(None, description="For the stream `inbox`: whose.")
    after: str = Field(description="The id of the last entry that it took.")
    delivered: int = 0
    delivered_at: AwareDatetime | None = None
    failures: int = Field(0, description="Failed attempts at the next event.")
    failure: str | None = Field(None, description="Why the last of them failed.")
    retry_at: AwareDatetime | None = None
    switched_off: str | None = Field(None, description="Why nothing more is sent, if that is so.")

    def key(self, streams: Streams) -> str:
        if self.stream == "inbox":
            return streams.inbox(self.shop or "")
        return streams.decisions if self.stream == "decisions" else streams.ops

    def summary(self) -> str:
        if self.switched_off:
            return f"off: {self.switched_off}"
        return f"failing: {self.failure}" if self.failures else "working"


class Endpoint(EndpointState):
    url: str = Field(repr=False)
    secret: str = Field(repr=False)
    old_secret: str | None = Field(None, repr=False)
    old_secret_until: AwareDatetime | None = None
    passed: int = Field(description="Retention may drop so many entries without its missing one.")


def shown_address(url: str) -> str:
    """The URL without its login and query, which may be secret. Refuses one that is unusable."""
    try:
        parts = urlsplit(url)
        is_plain = url.isascii() and url.isprintable() and " " not in url
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_plain:
            parts.hostname.encode("idna")
            if len(url) > _URL_CHARACTERS:
                raise InputError(f"the URL is longer than {_URL_CHARACTERS:,} characters")
            return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    except InputError:
        raise
    except ValueError:
        pass  # its message may quote the password
    raise InputError(
        "the URL cannot be used; write it like https://erp.example.com/hooks/shopmesh, "
        "with spaces and letters other than ASCII percent-encoded"
    )
