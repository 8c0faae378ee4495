"""Stores the products, and reads them."""

from collections.abc import Iterable, Sequence

from messages.job import JobData
from messages.product import Product
from workers.ledger.keys import keys_of
from workers.runtime.database import Database
from workers.runtime.transaction import transact, write
from workers.runtime.unreadable import fetch_records


def write_products(db: Database, products: Sequence[Product]) -> None:
    if products:
        texts = {product.id: product.model_dump_json() for product in products}
        transact(db, lambda tx: tx.hset(keys_of(db).products, texts))


def delete_product(db: Database, product_id: str) -> bool:
    """Returns whether there was one."""
    was_there = bool(db.redis.hexists(keys_of(db).products, product_id))
    write(db, "HDEL", keys_of(db).products, product_id)
    return was_there


def product_ids(db: Database) -> list[str]:
    return sorted(raw.decode() for raw in db.redis.hkeys(keys_of(db).products))


def read_products(db: Database, ids: Sequence[str] | None = None) -> dict[str, Product]:
    """By id: those of `ids` that exist and can be read, or else all."""
    return fetch_records(db, Product.model_validate_json, keys_of(db).products, ids)


def read_ordered_products(db: Database, jobs: Iterable[JobData]) -> dict[str, Product]:
    """The products that these jobs need for their steps."""
    return read_products(db, list({job.product for job in jobs if job.product and not job.steps}))
