"""The products that orders may name in place of steps."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel, BeforeValidator, Field

from messages.product import Product
from shopmesh.operations import products as catalogue
from shopmesh.web.api.bodies import JsonRoute
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only

router = APIRouter(tags=["products"], route_class=JsonRoute)


class Registered(BaseModel):
    products: dict[str, str] = Field(description="By id: `added` or `updated`.")
    notes: list[str] = Field(
        description="What may be a mistake, such as a function that no shop has."
    )


@router.get("/products", **only("desk", "dispatcher", "ops"))
def list_products(db: Db) -> list[Product]:
    """Each with the steps of one unit."""
    return catalogue.list_products(db)


@router.post("/products", **only("ops"))
def register_products(
    db: Db,
    products: Annotated[
        list[Product],
        BeforeValidator(
            lambda sent: [sent] if isinstance(sent, dict) else sent, Product | list[Product]
        ),
        Body(),
    ],
) -> Registered:
    """Adds or updates one product or a list, all or none. Placed orders keep their steps."""
    outcomes = catalogue.register_products(db, products)
    return Registered(products=outcomes, notes=catalogue.doubts_about(db, products))


@router.get("/products/{product_id:path}", **only("desk", "dispatcher", "ops"))
def read_product(db: Db, product_id: str) -> Product:
    """One product."""
    with not_found():
        return catalogue.find_product(db, product_id)


@router.delete("/products/{product_id:path}", status_code=204, **only("ops"))
def remove_product(db: Db, product_id: str) -> None:
    """Later orders that name it are declined. Placed orders keep their steps."""
    with not_found():
        catalogue.remove_product(db, product_id)
