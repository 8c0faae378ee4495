"""Opens a Redis connection from a URL, directly or through Sentinel."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from redis import Redis, SSLConnection
from redis.backoff import ConstantBackoff, NoBackoff
from redis.retry import Retry
from redis.sentinel import Sentinel

from messages.errors import InputError

SENTINEL_SCHEME = "redis+sentinel"
# redis-py applies this to blocking reads too, so no read may block for as long.
SOCKET_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class SentinelAddress:
    """`redis+sentinel://user:password@host:port,host:port/service/database`."""

    sentinels: tuple[tuple[str, int], ...]
    service: str
    database: int
    username: str | None
    password: str | None

    @classmethod
    def parse(cls, url: str) -> "SentinelAddress":
        authority, _, path = url.partition("://")[2].partition("/")
        login, _, hosts = authority.rpartition("@")
        username, _, password = login.partition(":")
        service, _, database = path.partition("/")
        if not service:
            raise ValueError("it names no service after the hosts")
        places = [urlsplit(f"//{host}") for host in hosts.split(",")]
        return cls(
            sentinels=tuple((p.hostname or "localhost", p.port or 26379) for p in places),
            service=service,
            database=int(database or 0),
            username=unquote(username) or None,
            password=unquote(password) or None,
        )


def connect(url: str) -> Redis:
    """A client that answers in bytes. It connects at its first command."""
    options: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": SOCKET_TIMEOUT_SECONDS,
        "socket_connect_timeout": 3,
        "retry": Retry(ConstantBackoff(0.1), retries=1),
    }
    try:
        if not url.startswith(f"{SENTINEL_SCHEME}://"):
            return Redis.from_url(url, **options)
        address = SentinelAddress.parse(url)
    except ValueError:
        # The cause is left out, since it may quote part of the password.
        raise InputError(
            "the Redis URL cannot be read; write it like redis://user:password@host:6379/0, "
            f"rediss://... or {SENTINEL_SCHEME}://:password@host:26379,host:26379/service, "
            "with any of @ : / ? # in the password percent-encoded"
        ) from None
    login: dict[str, Any] = {"username": address.username, "password": address.password}
    sentinel = Sentinel(address.sentinels, sentinel_kwargs=options | {"socket_timeout": 1})
    master: Redis = sentinel.master_for(address.service, db=address.database, **login, **options)
    return master


def connect_beside(redis: Redis, host: str, port: int, timeout_seconds: float) -> Redis:
    """A client for another server, with this one's login and TLS, that tries only once."""
    pool = redis.connection_pool
    options = {
        name: value
        for name, value in pool.connection_kwargs.items()
        if name in ("username", "password") or name.startswith("ssl_")
    }
    return Redis(
        host,
        port,
        ssl=issubclass(pool.connection_class, SSLConnection),
        protocol=2,
        socket_timeout=timeout_seconds,
        socket_connect_timeout=timeout_seconds,
        retry=Retry(NoBackoff(), retries=0),
        **options,
    )


def with_login(url: str, username: str, password: str) -> str:
    """The URL of the same server for another user."""
    scheme, separator, rest = url.partition("://")
    place, _, query = rest.rpartition("@")[2].partition("?")
    options = urlencode([o for o in parse_qsl(query) if o[0] not in {"username", "password"}])
    login = f"{quote(username, safe='')}:{quote(password, safe='')}"
    return f"{scheme}{separator}{login}@{place}{'?' if options else ''}{options}"


def without_secret(url: str) -> str:
    """The URL as it may be shown or logged."""
    scheme, separator, rest = url.partition("://")
    return scheme + separator + rest.rpartition("@")[2].partition("?")[0]
