"""Reads products: TOML, JSON, or a table with a row for each step."""

from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from messages.product import Product
from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import FileError, FileProblem, UnreadableError, quoted
from shopmesh.files.product_rows import VOCABULARY, read_product_rows
from shopmesh.files.profile_parts.checking import mend_values
from shopmesh.files.profile_parts.documents import entry_name, place_fault
from shopmesh.files.profile_parts.faults import explain
from shopmesh.files.profile_parts.opening import open_description
from shopmesh.files.profiles import Tell
from shopmesh.files.tables.table import Table


def read_products(
    path: Path | str, options: ReadOptions | None = None, *, tell: Tell | None = None
) -> list[Product]:
    """The products in a file. `tell` hears what was assumed. Raises `FileError`."""
    data, options = source.load(Path(path), limits.PROFILE_BYTES), options or ReadOptions()
    notes: list[str] = []
    try:
        found = open_description(data, str(path), "products", VOCABULARY, options, notes)
        if isinstance(found, Table):
            products, problems = read_product_rows(found, options), found.sorted_problems()
        else:
            products, problems = _check_documents(found)
    except UnreadableError as error:
        products, problems = [], [error.problem]
    problems += [
        FileProblem("", f"{count} products have the id {quoted(name)}; give each its own")
        for name, count in Counter(product.id for product in products).items()
        if count > 1
    ]
    if problems:
        raise FileError(str(path), problems)
    if tell:
        for text in dict.fromkeys(notes):
            tell(text)
    return products


def _check_documents(documents: list[dict[str, Any]]) -> tuple[list[Product], list[FileProblem]]:
    if not documents:
        raise UnreadableError("this holds no product; each has an `id` and a list of `steps`")
    if documents[0].keys() & {"machines", "shops"}:
        raise UnreadableError("this is a shop's profile, where products are wanted")
    products, problems = [], []
    for number, raw in enumerate(documents, start=1):
        if type(raw.get("id")) is int:
            raw["id"] = str(raw["id"])
        checked = _check(raw)
        if isinstance(checked, Product):
            products.append(checked)
        else:
            name = [entry_name("product", number, raw)]
            problems += [place_fault(fault, raw, name) for fault in explain(checked, Product)]
    return products, problems


def _check(raw: dict[str, Any]) -> Product | ValidationError:
    try:
        return Product.model_validate(raw)
    except ValidationError as error:
        return _check(raw) if mend_values(raw, error, Product) else error
