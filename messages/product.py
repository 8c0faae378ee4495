"""A product: the steps of one unit, so that an order need only name it and a quantity."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from messages import limits
from messages.errors import InputError, describe
from messages.fields import Cost, Name
from messages.job import JobData, Step
from messages.optional import optional

_Job = TypeVar("_Job", bound=JobData)


class ProductStep(Step):
    """A step for one unit. People write products by hand, so nothing in one is passed over."""

    model_config = ConfigDict(extra="forbid", from_attributes=True)

    family: Name | None = optional("What the machine must be set for.")
    cost: Cost | None = optional("Added to the order's cost once, whatever its quantity.")

    def times(self, units: float) -> Step:
        """Its setup, lead time and cost are paid once, however many units are made."""
        run_minutes = self.run_minutes and self.run_minutes * units
        changes = {"quantity": self.quantity * units, "run_minutes": run_minutes}
        return Step.model_validate(self.__dict__ | changes)


_Steps = Annotated[tuple[ProductStep, ...], Field(min_length=1, max_length=limits.STEPS_IN_JOB)]


class Product(BaseModel):
    """What it takes to make one unit."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    id: Name
    steps: _Steps
    steps_by_shop: dict[Name, _Steps] | None = optional("For these shops, in place of `steps`.")

    def expand(self, order: _Job) -> _Job:
        """The order with this product's steps, for its quantity. Its own lists for shops win.

        Raises `InputError` if the quantity takes a step past a limit.
        """
        units = 1.0 if order.quantity is None else order.quantity
        try:
            steps = tuple(step.times(units) for step in self.steps)
            by_shop = {
                shop: tuple(step.times(units) for step in own)
                for shop, own in (self.steps_by_shop or {}).items()
            }
        except ValidationError as error:
            raise InputError(
                f"a quantity of {units:,.12g} is too much for a step of the product {self.id!r}: "
                f"{describe(error)}"
            ) from None
        by_shop |= order.steps_by_shop or {}
        return order.model_copy(update={"steps": steps, "steps_by_shop": by_shop or None})


def with_steps(job: _Job, products: Mapping[str, Product]) -> _Job:
    """The job with its product's steps. It is unchanged if it has steps, or that is unknown."""
    product = None if job.steps else products.get(job.product or "")
    return product.expand(job) if product else job


def no_such_product(name: str, known: Collection[str]) -> str:
    """The cause and the mend, for a name that is none of the `known` products."""
    spellings = {product.casefold(): product for product in known}
    if near := get_close_matches(name.casefold(), spellings, n=1):
        return f"there is no product {name!r}; did you mean {spellings[near[0]]!r}?"
    return f"there is no product {name!r}; add it with `shopmesh product add`, or give --products"
