"""A credential, and the Redis ACL rules of its role."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from messages.streams import Streams

Role = Literal["shop", "desk", "dispatcher", "ops"]

_CONNECT = "+auth +hello +ping +quit +client|setname +multi +exec +discard +wait"
_READ_AND_ACKNOWLEDGE = (
    "+xread +xrange +xrevrange +xlen +xinfo|groups +xinfo|stream "
    "+xgroup|create +xreadgroup +xack +xpending +xclaim +xautoclaim"
)


class Credential(BaseModel):
    id: str
    role: Role
    shop: str | None = Field(None, description="For the role `shop`: which one.")
    note: str = ""
    issued: datetime
    digest: str = Field(description="SHA-256 of the token, which is stored nowhere.")

    def redis_user(self, prefix: str) -> str:
        return f"{prefix}.{self.role}.{self.id}"

    def redis_rules(
        self, streams: Streams, databases: Sequence[int], *, by_rule: bool
    ) -> list[str]:
        """The rules for `ACL SETUSER`. Each selector, in brackets, ties commands to its keys.

        The user is held to `databases`: `by_rule` where the server has such a rule, and else
        by what it may SELECT, which leaves it database 0 too.
        """
        appends, reads = {
            "shop": ([streams.shop(self.shop or "")], [streams.inbox(self.shop or "")]),
            "desk": ([streams.orders], []),
            "dispatcher": ([], [streams.decisions]),
            "ops": ([], [streams.ops, streams.rejected]),
        }[self.role]
        only = f"db={','.join(map(str, databases))} " if by_rule else ""
        return [
            *("reset", "on", f"#{self.digest}", *_CONNECT.split()),
            *(f"+select|{number}" for number in databases),
            *(f"({only}~{_exact_pattern(key)} +xadd)" for key in appends),
            *(f"({only}~{_exact_pattern(key)} {_READ_AND_ACKNOWLEDGE})" for key in reads),
        ]


def _exact_pattern(key: str) -> str:
    """A glob that matches this key alone, and that Redis can save to a file and read back."""
    return "".join(map(_exact_character, key))


def _exact_character(character: str) -> str:
    if character in " \"'":
        # These end or quote a rule, so they are spelt as "no other ASCII character".
        return f"[^\x01-{chr(ord(character) - 1)}{chr(ord(character) + 1)}-~]"
    return f"[\\{character}]" if character in "*?[]\\()" else character
