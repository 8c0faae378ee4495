"""The flags that say which running system a command talks to."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from workers.runtime.database import Database
    from workers.runtime.settings import Settings


def setting(name: str, text: str, metavar: str) -> Any:
    """The flag of a setting. `Settings` itself reads the variable and knows the default."""
    return typer.Option(
        f"--{name.replace('_', '-')}",
        help=f"{text} [SHOPMESH_{name.upper()}]",
        metavar=metavar,
        show_default=False,
    )


@dataclass(frozen=True)
class ServerOptions:
    redis_url: Annotated[
        str | None, setting("redis_url", "The Redis to use; none: the embedded server.", "URL")
    ] = None
    data: Annotated[Path | None, setting("data", "The embedded server's folder.", "DIR")] = None
    prefix: Annotated[str | None, setting("prefix", "The start of every key.", "TEXT")] = None

    def settings(self, **more_flags: Any) -> "Settings":
        from workers.runtime.settings import Settings

        return Settings.load(**asdict(self), **more_flags)

    def open(self, **more_flags: Any) -> "Database":
        """Connects, or says what to do when nothing is running."""
        from shopmesh.server.finding import find_database

        return find_database(self.settings(**more_flags))
