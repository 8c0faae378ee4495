"""A job, which is called an order until it has a shop."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from messages import limits
from messages.fields import (
    Attributes,
    Cost,
    DeliveryHours,
    Flag,
    Money,
    Name,
    Priority,
    Quantity,
    Revision,
    StepHours,
    StepMinutes,
    Time,
)
from messages.optional import LeftOutIfUnfit, default_if_unfit, if_null, lenient, optional


def _one_if_timed(quantity: object, info: ValidationInfo) -> object:
    if quantity is not None:
        return quantity
    # A time that is absent here was faulty, and has an error of its own.
    if info.data.get("run_minutes", 0) is not None or info.data.get("lead_hours", 1):
        return 1.0
    raise ValueError("give the step a quantity, its run_minutes or its lead_hours")


def _ordered(value: object, check: Callable[[object], Any], info: ValidationInfo) -> Any:
    """With no steps, the product and its quantity are the work, and must not be guessed."""
    return default_if_unfit(value, check, info) if info.data.get("steps", True) else check(value)


def _has(field: str, **schema: Any) -> dict[str, Any]:
    return {"required": [field], "properties": {field: schema}}


_UNSET: Any = None  # `_one_if_timed` replaces or refuses it
# What `_one_if_timed` and `_has_work` demand, for the published schemas.
_STEP_RULE: dict[str, Any] = {
    "if": {
        "anyOf": [
            _has("run_minutes", type="number"),
            _has("lead_hours", type="number", exclusiveMinimum=0),
        ]
    },
    "else": _has("quantity", type="number"),
}
HAS_WORK: dict[str, Any] = {
    "if": _has("product", type="string"),
    "else": _has("steps", type="array", minItems=1),
}


class Step(BaseModel):
    """One operation of a job: so many units of a function, or so much time. Numbered from 1."""

    model_config = ConfigDict(frozen=True, json_schema_extra=_STEP_RULE)

    function: Name
    run_minutes: StepMinutes | None = optional(
        "The whole step's running time, in place of its quantity at the machine's speed."
    )
    setup_minutes: StepMinutes | None = optional(
        "Its own setup, always paid, in place of the machine's setup and makeready."
    )
    lead_hours: StepHours | None = optional(
        "Clock hours that need no machine, such as a vendor's. They follow any time of its own."
    )
    family: Annotated[Name | None, LeftOutIfUnfit] = lenient(
        "What the machine must be set for. A change of family costs the machine's setup."
    )
    cost: Annotated[Cost | None, LeftOutIfUnfit] = lenient("Added to the job's cost at any shop.")
    quantity: Annotated[Quantity, BeforeValidator(_one_if_timed, Quantity | None)] = Field(
        _UNSET, validate_default=True, description="Default 1, with run_minutes or lead_hours."
    )

    @property
    def needs_machine(self) -> bool:
        """False for a step that is all lead time, such as a vendor's."""
        return bool(not self.lead_hours or self.run_minutes or self.setup_minutes)

    def with_units_left(self, units: float) -> Self:
        """The part of the step that is still to do. Its own running time shrinks in proportion."""
        changes = {"quantity": units}
        if self.run_minutes and self.quantity:
            changes["run_minutes"] = self.run_minutes * units / self.quantity
        return self.model_copy(update=changes)


# The limit counts only sound steps, so the check ends at the first faulty one.
_AnySteps = Annotated[tuple[Step, ...], Field(max_length=limits.STEPS_IN_JOB, fail_fast=True)]
Steps = Annotated[_AnySteps, Field(min_length=1)]
_OnDecline = Literal["cancel", "keep"]


class JobData(BaseModel):
    """A job as an event carries it: its id and arrival are the event's subject and time."""

    model_config = ConfigDict(frozen=True)

    steps: Annotated[_AnySteps, if_null((), _AnySteps)] = Field(
        (), description="Required, unless it names a product."
    )
    due: Time | None = Field(None, description="None: the job cannot be late.")
    revenue: Money | None = Field(
        None, description="None: 1.5 times the cost at the cheapest able shop."
    )
    profit: dict[Name, Money] | None = Field(
        None, description="By shop, in place of revenue less cost."
    )
    delivery_hours: dict[Name, DeliveryHours] | None = Field(
        None, description="By shop, in place of that shop's own."
    )
    shops: Annotated[tuple[Name, ...], Field(fail_fast=True)] | None = Field(
        None, min_length=1, description="The only shops allowed; one name pins the job."
    )
    required: Flag = Field(False, description="Never declined while any shop is able.")
    revision: Revision = Field(1, description="A higher one replaces the job.")
    release: Annotated[Time | None, LeftOutIfUnfit] = lenient("No step starts before this.")
    priority: Annotated[Priority, if_null(0, Priority), LeftOutIfUnfit] = lenient(
        "A free machine takes the highest first.", 0
    )
    late_penalty: Cost | None = optional("In place of the setting.")
    attributes: Annotated[
        Attributes | None, AfterValidator(lambda kept: kept or None), LeftOutIfUnfit
    ] = lenient("Such as customer or description. They are shown, searched and learned from.")
    destination: Annotated[Name | None, LeftOutIfUnfit] = lenient(
        "A name from the shops' destinations."
    )
    product: Annotated[Name | None, WrapValidator(_ordered)] = optional(
        "Gives the steps, if it has none. Beside steps, a value that does not fit is left out."
    )
    quantity: Annotated[Quantity | None, WrapValidator(_ordered)] = optional(
        "Of the product; default 1. Beside steps, a value that does not fit is left out."
    )
    steps_by_shop: dict[Name, Steps] | None = optional("For these shops, in place of its steps.")
    on_decline: Annotated[_OnDecline, if_null("cancel", _OnDecline)] = optional(
        "If this revision is declined: cancel the order, or keep its accepted revision.", "cancel"
    )

    def at_shop(self, shop_id: str) -> Self:
        """The job with the steps that this shop would do."""
        if self.steps_by_shop is None:
            return self
        steps = self.steps_by_shop.get(shop_id, self.steps)
        return self.model_copy(update={"steps": steps, "steps_by_shop": None})

    def repeats(self, placed: "JobData") -> bool:
        """Whether this says the same as `placed`, whose steps may have come from its product."""
        skipped = () if self.steps else ("steps", "steps_by_shop")
        names = (name for name in JobData.model_fields if name not in skipped)
        return all(getattr(self, name) == getattr(placed, name) for name in names)

    def as_job(self, job_id: str, arrival: datetime) -> "Job":
        return Job.model_validate({**self.__dict__, "id": job_id, "arrival": arrival})


def with_work(job: JobData) -> JobData:
    """Refuses a job that says nothing of its work, as only an arrival may."""
    if not job.steps and job.product is None:
        raise ValueError("steps: give the job at least one step, or name its product")
    return job


class Job(JobData):
    """What a customer wants made, and by when."""

    model_config = ConfigDict(json_schema_extra=HAS_WORK)

    id: Name
    arrival: Time
    completed: Time | None = Field(None, description="In history files: when it was done.")

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        with_work(self)
        return self

    def as_data(self) -> JobData:
        return JobData.model_validate(self.__dict__)
