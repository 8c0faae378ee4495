"""The flag that gives products to a command that has no server to ask."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import beside_jobs
from shopmesh.cli.output import note

if TYPE_CHECKING:
    from messages import Job, ShopProfile
    from messages.product import Product
    from shopmesh.files.options import ReadOptions

_UNKNOWN_SHOWN = 10


@dataclass(frozen=True)
class ProductOptions:
    products: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The steps of the products that jobs name. May be repeated."
        ),
    ] = None

    def expand(self, jobs: Sequence["Job"]) -> list["Job"]:
        """The jobs with their products' steps. An unknown product gives none, and a note."""
        from messages.product import no_such_product

        expanded = self._expanded(jobs)
        unknown = list(dict.fromkeys(job.product for job in expanded if not job.steps))
        for name in unknown[:_UNKNOWN_SHOWN] if self.products else ():
            note(f"note: {no_such_product(name or '', self._by_id)}")
        return expanded

    def require_steps(self, jobs: Sequence["Job"], shop: "ShopProfile | None") -> list["Job"]:
        """The jobs with the steps that this shop would do. An unknown product is an error."""
        from messages.errors import InputError
        from messages.product import no_such_product

        expanded = [job.at_shop(shop.id) if shop else job for job in self._expanded(jobs)]
        for job in expanded:
            if not job.steps:
                raise InputError(
                    f"job {job.id!r}: {no_such_product(job.product or '', self._by_id)}"
                )
        return expanded

    def _expanded(self, jobs: Sequence["Job"]) -> list["Job"]:
        from messages.product import with_steps

        known = self._by_id
        return [with_steps(job, known) for job in jobs]

    @cached_property
    def _by_id(self) -> dict[str, "Product"]:
        from messages.errors import InputError
        from shopmesh.files.problems import FileError

        found: dict[str, Product] = {}
        for path in dict.fromkeys(self.products or ()):
            try:
                products = read_product_file(path)
            except FileError as error:
                raise beside_jobs(
                    error,
                    "Correct the file. Or give the flag to `shopmesh product add`, and use here "
                    "what `shopmesh product list --json` then prints",
                ) from None
            for product in products:
                if found.setdefault(product.id, product) != product:
                    raise InputError(
                        f"{path} and an earlier file describe the product {product.id!r} "
                        "differently; leave one out"
                    )
        return found


def read_product_file(path: Path, options: "ReadOptions | None" = None) -> list["Product"]:
    from shopmesh.files.products import read_products

    return read_products(path, options, tell=lambda text: note(f"note: {path.name}: {text}"))
