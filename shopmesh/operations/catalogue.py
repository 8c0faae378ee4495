"""What an order can ask for, and which shops could make it, by a quick look at their profiles."""

from typing import NamedTuple

from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.operations.jobs import JobView
from workers.ledger.reads.products import product_ids
from workers.ledger.reads.shops import read_profiles
from workers.runtime.database import Database


class Catalogue(NamedTuple):
    """Each list is sorted."""

    products: list[str]
    functions: list[str]
    destinations: list[str]
    shops: list[str]


def read_catalogue(db: Database) -> Catalogue:
    profiles = read_profiles(db)
    return Catalogue(
        sorted(product_ids(db)),
        sorted({function for profile in profiles for function in _functions(profile)}),
        sorted({name for profile in profiles for name in profile.destinations or ()} - {"*"}),
        [profile.id for profile in profiles],
    )


def shops_to_move_to(db: Database, view: JobView) -> list[str]:
    """To offer for an override, which itself checks in full."""
    job = view.job
    others = (profile for profile in read_profiles(db) if profile.id != view.order.shop)
    return [profile.id for profile in others if job and _may_make(profile, job)]


def _may_make(profile: ShopProfile, job: Job) -> bool:
    if profile.id not in (job.shops or [profile.id]):
        return False
    steps, functions = job.at_shop(profile.id).steps, _functions(profile)
    is_able = bool(steps) and all(s.function in functions for s in steps if s.needs_machine)
    return is_able and profile.accepting and profile.shipping(job.destination) is not None


def _functions(profile: ShopProfile) -> set[str]:
    return {function for machine in profile.machines for function in machine.functions}
