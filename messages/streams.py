"""The names of the streams."""

from dataclasses import dataclass

DEFAULT_PREFIX = "shopmesh"


@dataclass(frozen=True)
class Streams:
    """A shop's id always ends its key, so no id can spell another key."""

    prefix: str = DEFAULT_PREFIX

    def shop(self, shop_id: str) -> str:
        return f"{self.prefix}:shop:{shop_id}"

    def inbox(self, shop_id: str) -> str:
        return f"{self.prefix}:inbox:{shop_id}"

    @property
    def orders(self) -> str:
        return f"{self.prefix}:orders"

    @property
    def decisions(self) -> str:
        return f"{self.prefix}:decisions"

    @property
    def ops(self) -> str:
        return f"{self.prefix}:ops"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}:rejected"


def position(entry_id: bytes | str) -> tuple[int, int]:
    """An entry's id in a form that sorts as the stream does."""
    text = entry_id if isinstance(entry_id, str) else entry_id.decode()
    milliseconds, sequence = text.split("-")
    return int(milliseconds), int(sequence)
