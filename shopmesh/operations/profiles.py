"""Registers shops, and finds their profiles."""

from collections.abc import Sequence

from messages.errors import InputError
from messages.shop import ShopProfile
from workers.ledger.reads.shops import read_profile, read_profiles, remove_shop, shop_ids
from workers.runtime.database import Database

__all__ = ["read_profile", "read_profiles", "remove_shop", "shop_ids"]


def require_shops(db: Database) -> list[ShopProfile]:
    """Every shop's profile. Raises `InputError` if there is none."""
    if not (profiles := read_profiles(db)):
        raise InputError("there is no shop yet; add one with `shopmesh shop add FILE`")
    return profiles


def choose_shops(db: Database, asked: Sequence[str] | None) -> list[str]:
    """The ids asked for, each checked. With none, those of all shops."""
    return [p.id for p in ([read_profile(db, s) for s in asked] if asked else read_profiles(db))]
