"""A job, which is called an order until it has a shop."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from messages import limits
from messages.fields import DeliveryHours, Flag, Money, Name, Quantity, Revision, Time


class Step(BaseModel):
    """So many units of one function. It is known by its position in the job, from 1."""

    model_config = ConfigDict(frozen=True)

    function: Name
    quantity: Quantity


class JobData(BaseModel):
    """A job as an event carries it: its id and arrival are the event's subject and time."""

    model_config = ConfigDict(frozen=True)

    steps: tuple[Step, ...] = Field(min_length=1, max_length=limits.STEPS_IN_JOB)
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
    shops: tuple[Name, ...] | None = Field(
        None, min_length=1, description="The only shops allowed; one name pins the job."
    )
    required: Flag = Field(False, description="Never declined while any shop is able.")
    revision: Revision = Field(1, description="A higher one replaces the job.")

    def as_job(self, job_id: str, arrival: datetime) -> "Job":
        return Job.model_validate({**self.__dict__, "id": job_id, "arrival": arrival})


class Job(JobData):
    """What a customer wants made, and by when."""

    id: Name
    arrival: Time
    completed: Time | None = Field(None, description="In history files: when it was done.")

    def as_data(self) -> JobData:
        return JobData.model_validate(self.__dict__)
