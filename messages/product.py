"""A product: the steps of one unit, so that an order need only name it and a quantity."""

from typing import TypeVar

from pydantic import BaseModel, ConfigDict

from messages.fields import Name
from messages.job import JobData, Step, Steps
from messages.optional import optional

_Job = TypeVar("_Job", bound=JobData)


class Product(BaseModel):
    """What it takes to make one unit."""

    # People write products by hand, so an unknown key is a misspelling.
    model_config = ConfigDict(frozen=True, extra="forbid")

    id: Name
    steps: Steps
    steps_by_shop: dict[Name, Steps] | None = optional("For these shops, in place of `steps`.")

    def expand(self, order: _Job) -> _Job:
        """The order with this product's steps, for its quantity.

        Raises `ValidationError` if that takes a step past a limit.
        """
        units = 1.0 if order.quantity is None else order.quantity
        own = {shop: _times(steps, units) for shop, steps in (self.steps_by_shop or {}).items()}
        changes = {"steps": _times(self.steps, units), "steps_by_shop": own or None}
        return order.model_copy(update=changes)


def _times(steps: tuple[Step, ...], units: float) -> tuple[Step, ...]:
    """Setups, lead times and costs are paid once, however many units are made."""
    return tuple(
        Step.model_validate(
            step.__dict__
            | {"quantity": step.quantity * units}
            | {"run_minutes": step.run_minutes and step.run_minutes * units}
        )
        for step in steps
    )
