"""Gives people and programs access, and takes it away."""

from shopmesh.operations.profiles import read_profile
from workers.access import store
from workers.access.credential import Credential, Role
from workers.access.redis_users import keep_redis_users
from workers.access.store import read_credential, read_credentials
from workers.runtime.database import Database

__all__ = ["read_credential", "read_credentials"]


def issue_login(db: Database, role: Role, shop: str | None, note: str) -> tuple[Credential, str]:
    """The credential and its token, which cannot be had again. A shop must be registered."""
    if role == "shop" and shop is not None:
        read_profile(db, shop)
    return store.issue(db, role, shop, note)


def revoke_login(db: Database, credential_id: str) -> None:
    """Ends its token, its links, its browsers' sessions and its Redis connections."""
    store.revoke(db, credential_id)
    keep_redis_users(db)
