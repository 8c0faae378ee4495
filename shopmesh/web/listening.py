"""The socket that the console listens on, and the names that it answers to."""

import errno
import socket
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

from messages.errors import InputError
from workers.runtime.settings import Settings

_WAITING_CONNECTIONS = 1024
_USUAL_PORTS = {"http": 80, "https": 443}


def listen(settings: Settings) -> socket.socket:
    """Opens the console's socket. If the default port is taken, any free one does."""
    host, port = settings.web_host, settings.web_port
    try:
        try:
            return _bind(host, port)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or "web_port" in settings.model_fields_set:
                raise
            return _bind(host, 0)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise InputError(
            f"the console cannot listen on {host!r}, port {port}: {cause}; "
            "choose another with --web-host or --web-port (0: any free port)"
        ) from None


def _bind(host: str, port: int) -> socket.socket:
    found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    listener = socket.create_server(address, family=family, backlog=_WAITING_CONNECTIONS)
    # Connections inherit it. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@dataclass(frozen=True)
class WebAddress:
    """Where the console is reached. `is_local`: from this machine only. `origins`: `web_url`."""

    url: str
    is_local: bool
    names: frozenset[str]
    origins: frozenset[str]

    @classmethod
    def of(cls, listener: socket.socket, settings: Settings) -> "WebAddress":
        host, port = listener.getsockname()[:2]
        bound = ip_address(host)
        origins = [_origin(url.strip()) for url in (settings.web_url or "").split(",") if url]
        names = {"localhost", settings.web_host, *(urlsplit(o).hostname or "" for o in origins)}
        if not bound.is_loopback:
            names.add(socket.gethostname())
        if bound.is_unspecified:
            host = "127.0.0.1" if bound.version == 4 else "::1"
        own = f"http://[{host}]:{port}" if bound.version == 6 else f"http://{host}:{port}"
        return cls(
            url=origins[0] if origins else own,
            is_local=bound.is_loopback and not origins,
            names=frozenset(name.lower() for name in names),
            origins=frozenset(origins),
        )

    def answers_to(self, host_header: str) -> bool:
        """Whether the name is the console's own. A hostile page may point another here."""
        try:
            parts = urlsplit(f"//{host_header}")
            name = (parts.port != 0 and parts.hostname) or ""
        except ValueError:
            return False
        if (address := _as_address(name)) is not None:
            return address.is_loopback or not self.is_local
        return name in self.names

    def is_own_origin(self, origin: str, host_header: str) -> bool:
        return origin in self.origins or origin.lower() == f"http://{host_header.lower()}"


def is_loopback(name: str) -> bool:
    """Whether a host's name means the machine of whoever uses it."""
    address = _as_address(name)
    return name == "localhost" if address is None else address.is_loopback


def _as_address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _origin(url: str) -> str:
    """The URL as a browser writes it in the Origin header."""
    try:
        parts = urlsplit(url.lower())
        usual_port = _USUAL_PORTS[parts.scheme]
        if parts.hostname and parts.port != 0 and not parts.path.strip("/") and not parts.username:
            return f"{parts.scheme}://{parts.netloc.removesuffix(f':{usual_port}')}"
    except (KeyError, ValueError):
        pass
    raise InputError(
        "SHOPMESH_WEB_URL or --web-url: write each address like https://shopmesh.example.com, "
        "with no path or login, and commas between them"
    )
