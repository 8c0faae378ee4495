"""Login links and browser sessions. Redis holds only the digests of their secrets."""

import hashlib
import secrets

from workers.runtime.database import Database
from workers.runtime.transaction import write

_DAY_SECONDS = 24 * 60 * 60
LINK_SECONDS = 60 * 60
SESSION_SECONDS = 7 * _DAY_SECONDS
ISSUED_LINK_DAYS = 7
# Who came by an issued link has no token to log in with again.
ISSUED_SESSION_SECONDS = 365 * _DAY_SECONDS
# In place of a credential's id: whoever can run shopmesh's commands, and so has every role.
OWNER = "owner"


def login_link(db: Database, console_url: str, holder: str = OWNER) -> str:
    """The owner's link works once, within an hour. A credential's works for some days."""
    code = secrets.token_urlsafe(18)
    seconds = LINK_SECONDS if holder == OWNER else ISSUED_LINK_DAYS * _DAY_SECONDS
    write(db, "SET", db.keys.login_code(_digest(code)), holder, "EX", seconds)
    return f"{console_url}/login?code={code}"


def follow_code(db: Database, code: str) -> str | None:
    """Whom a link logs in. Only the owner's is spent: mail programs open a link to preview it."""
    key = db.keys.login_code(_digest(code))
    holder: str = (db.redis.get(key) or b"").decode()
    return holder if holder and (holder != OWNER or db.redis.delete(key)) else None


def open_session(db: Database, holder: str, seconds: int) -> str:
    """Logs in a credential's id, or `OWNER`. Returns the cookie's value."""
    secret = secrets.token_urlsafe(24)
    write(db, "SET", db.keys.session(_digest(secret)), holder, "EX", seconds)
    return secret


def session_holder(db: Database, secret: str) -> str | None:
    holder = db.redis.get(db.keys.session(_digest(secret)))
    return holder.decode() if holder else None


def close_session(db: Database, secret: str) -> None:
    db.redis.delete(db.keys.session(_digest(secret)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
