"""Issues, checks and revokes credentials."""

import hashlib
import hmac
import secrets
from datetime import UTC, datetime

from messages.errors import InputError
from workers.access.credential import Credential, Role
from workers.runtime.database import Database
from workers.runtime.transaction import write
from workers.runtime.unreadable import fetch_records


def issue(
    db: Database, role: Role, shop: str | None = None, note: str = ""
) -> tuple[Credential, str]:
    """Returns the credential and its token, which cannot be had again."""
    if role == "shop" and shop is None:
        raise InputError("a shop's credential needs the shop's id")
    if role != "shop" and shop is not None:
        raise InputError(f"a credential of the role {role} belongs to no shop; leave out {shop!r}")
    credential_id = secrets.token_hex(4)
    token = f"{credential_id}.{secrets.token_urlsafe(24)}"
    issued = datetime.now(UTC).replace(microsecond=0)
    credential = Credential(
        id=credential_id, role=role, shop=shop, note=note, issued=issued, digest=_digest(token)
    )
    write(db, "HSET", db.keys.access, credential_id, credential.model_dump_json())
    return credential, token


def revoke(db: Database, credential_id: str) -> None:
    if not db.redis.hexists(db.keys.access, credential_id):
        raise InputError(
            f"there is no credential {credential_id!r}; `shopmesh access list` shows their ids"
        )
    write(db, "HDEL", db.keys.access, credential_id)


def read_credentials(db: Database) -> list[Credential]:
    credentials = fetch_records(db, Credential.model_validate_json, db.keys.access).values()
    return sorted(credentials, key=lambda credential: (credential.issued, credential.id))


def read_credential(db: Database, credential_id: str) -> Credential | None:
    fields = [credential_id.encode(errors="replace")]
    found = fetch_records(db, Credential.model_validate_json, db.keys.access, fields)
    return found.get(credential_id)


def authenticate(db: Database, token: str) -> Credential | None:
    credential = read_credential(db, token.partition(".")[0])
    if credential is None or not hmac.compare_digest(credential.digest, _digest(token)):
        return None
    return credential


def _digest(token: str) -> str:
    # The token is 192 random bits, so a fast hash is enough; it is also the one Redis takes.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
