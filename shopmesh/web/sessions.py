"""Login links and browser sessions. Redis holds only the digests of their secrets."""

import hashlib
import secrets

from workers.runtime.database import Database
from workers.runtime.transaction import write

LINK_SECONDS = 60 * 60
SESSION_SECONDS = 7 * 24 * 60 * 60
# In place of a credential's id: whoever can run shopmesh's commands, and so has every role.
OWNER = "owner"


def login_link(db: Database, console_url: str) -> str:
    """Makes a link that logs the owner in, once and within an hour."""
    code = secrets.token_urlsafe(18)
    write(db, "SET", db.keys.login_code(_digest(code)), OWNER, "EX", LINK_SECONDS)
    return f"{console_url}/login?code={code}"


def spend_code(db: Database, code: str) -> bool:
    return bool(db.redis.delete(db.keys.login_code(_digest(code))))


def open_session(db: Database, holder: str) -> str:
    """Logs in a credential's id, or `OWNER`. Returns the cookie's value."""
    secret = secrets.token_urlsafe(24)
    write(db, "SET", db.keys.session(_digest(secret)), holder, "EX", SESSION_SECONDS)
    return secret


def session_holder(db: Database, secret: str) -> str | None:
    holder = db.redis.get(db.keys.session(_digest(secret)))
    return holder.decode() if holder else None


def close_session(db: Database, secret: str) -> None:
    db.redis.delete(db.keys.session(_digest(secret)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
