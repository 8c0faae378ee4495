"""Registers products, and gives jobs the steps of theirs."""

from collections import Counter
from collections.abc import Sequence

from messages.errors import InputError
from messages.job import Job
from messages.product import Product, no_such_product, with_steps
from workers.ledger.reads.products import (
    delete_product,
    product_ids,
    read_ordered_products,
    read_products,
    write_products,
)
from workers.ledger.reads.shops import read_profiles
from workers.runtime.database import Database

_DOUBTS_SHOWN = 20


def register_products(db: Database, products: Sequence[Product]) -> dict[str, str]:
    """Stores all or none. Returns, by product, whether it was `added` or `updated`."""
    for product_id, times in Counter(product.id for product in products).items():
        if times > 1:
            raise InputError(f"{times} products have the id {product_id!r}; give each its own")
    known = set(product_ids(db))
    write_products(db, products)
    return {product.id: "updated" if product.id in known else "added" for product in products}


def doubts_about(db: Database, products: Sequence[Product]) -> list[str]:
    """The names in these products that no registered shop answers to. None before the first."""
    shops = {
        profile.id: {function for machine in profile.machines for function in machine.functions}
        for profile in read_profiles(db)
    }
    anywhere, doubts = set[str]().union(*shops.values()), []
    for product in products if shops else ():
        for shop, steps in [(None, product.steps), *(product.steps_by_shop or {}).items()]:
            if shop is not None and shop not in shops:
                doubts.append(f"{product.id!r} has steps for {shop!r}, which is no shop")
                continue
            known = anywhere if shop is None else shops[shop]
            lacking = {step.function for step in steps if step.needs_machine} - known
            where = "no shop does" if shop is None else f"{shop} does not do"
            doubts += [f"{product.id!r} needs {name!r}, which {where}" for name in sorted(lacking)]
    more = len(doubts) - _DOUBTS_SHOWN
    return doubts[:_DOUBTS_SHOWN] + [f"and {more:,} more such names"] * (more > 0)


def list_products(db: Database) -> list[Product]:
    return sorted(read_products(db).values(), key=lambda product: product.id)


def find_product(db: Database, product_id: str) -> Product:
    if product := read_products(db, [product_id]).get(product_id):
        return product
    raise InputError(no_such_product(product_id, product_ids(db)))


def remove_product(db: Database, product_id: str) -> None:
    """Orders that were placed keep their steps."""
    if not delete_product(db, product_id):
        raise InputError(no_such_product(product_id, product_ids(db)))


def expand_products(db: Database, jobs: Sequence[Job]) -> list[Job]:
    """The jobs with their products' steps, to show or to quote. An unknown product gives none.

    Place orders as they came, so that sending them again after an edit is still a repeat.
    """
    products = read_ordered_products(db, jobs)
    return [with_steps(job, products) for job in jobs]
