"""How a command finds the running system with no flags."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError
from redis import RedisError

from messages.connection import without_secret
from messages.errors import UnavailableError
from shopmesh.server.private_files import write_private
from workers.runtime.database import Database
from workers.runtime.settings import Settings


class Signpost(BaseModel):
    """What `up` leaves in the data folder for as long as it runs."""

    pid: int
    redis_url: str
    prefix: str


@contextmanager
def signposted(settings: Settings, *, owns_folder: bool) -> Iterator[None]:
    """Keeps a `Signpost` in the data folder meanwhile. With the user's Redis, only if it can."""
    path = _signpost_path(settings)
    ours = Signpost(pid=os.getpid(), redis_url=settings.redis_url or "", prefix=settings.prefix)
    if owns_folder or _read_signpost(path) is None:
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_private(path, ours.model_dump_json())
    try:
        yield
    finally:
        if _read_signpost(path) == ours:
            path.unlink()


def locate(settings: Settings) -> Settings:
    """The settings with a Redis URL: their own, or that of the `up` on their data folder."""
    if settings.redis_url is not None:
        return settings
    signpost = _read_signpost(_signpost_path(settings))
    if signpost is None:
        raise UnavailableError(
            f"shopmesh is not running on {settings.data}; start it with `shopmesh up` in another "
            "terminal, or name its Redis with SHOPMESH_REDIS_URL or its folder with SHOPMESH_DATA"
        )
    return settings.with_defaults({"redis_url": signpost.redis_url, "prefix": signpost.prefix})


def find_database(settings: Settings) -> Database:
    """Connects. A setting that was not given is then the one that the system runs with."""
    settings = locate(settings)
    try:
        return Database.open(settings).with_shared_settings()
    except RedisError as error:
        raise unreachable(settings, error) from None


def unreachable(settings: Settings, error: RedisError) -> UnavailableError:
    return UnavailableError(
        f"Redis at {without_secret(settings.redis_url or '')} cannot be used: "
        f"{str(error).rstrip('.')}. Check SHOPMESH_REDIS_URL and that the server is running; "
        "with no URL, `shopmesh up` starts one"
    )


def _signpost_path(settings: Settings) -> Path:
    return settings.data / "running.json"


def _read_signpost(path: Path) -> Signpost | None:
    """The folder's signpost, or None unless its `up` is still alive."""
    try:
        signpost = Signpost.model_validate_json(path.read_bytes())
        os.kill(signpost.pid, 0)
    except (OSError, ValidationError):
        return None
    return signpost
