"""What is known of one order, and of the batches that orders wait in."""

from datetime import datetime
from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel, Field

from messages.decision_events import JobDeclined, JobMoved, JobRouted, Placement, Return
from messages.job import Job, Step
from workers.ledger.records.lifecycle import JobDates

DECLINES_KEPT = 10


class Decline(NamedTuple):
    time: datetime
    revision: int
    reason: str


class OrderRecord(BaseModel):
    """An order as the desk placed it, and what was decided."""

    last_heard: AwareDatetime
    first_placed: AwareDatetime | None = None
    job: Job | None = Field(None, description="The highest revision that stands or waits.")
    revisions: set[int] = Field(default_factory=set, description="Each that joined a batch.")
    last_batch: int = Field(0, description="The latest batch that a revision joined.")
    cancelled: bool = False
    decision: JobRouted | JobMoved | JobDeclined | None = Field(None, discriminator="type")
    shop: str | None = Field(None, description="The shop that has been told to make it.")
    reserved_until: AwareDatetime | None = None
    retired: JobDates | None = Field(None, description="All that retention left of its job.")

    shops_told: list[str] = Field(default_factory=list, description="Ever; the latest last.")
    returned: Return | None = Field(None, description="Its shop has given it up.")
    refused_by: list[str] = Field(default_factory=list)
    made_elsewhere: dict[str, float] = Field(
        default_factory=dict, description="Units by function, that were moved with the order."
    )
    accepted: Job | None = Field(None, description="What its shop has, while a revision waits.")
    declined_change: JobDeclined | None = Field(None, description="Of a revision over `job`.")
    cancelled_at: AwareDatetime | None = Field(None, description="Also if that came too late.")
    declines: list[Decline] | None = Field(None, description="The latest few, for its story.")

    @property
    def last_shop(self) -> str | None:
        """The shop that has the order, or had it until it was withdrawn."""
        return self.shop or (self.shops_told[-1] if self.shops_told else None)

    @property
    def keeps_accepted(self) -> bool:
        """Whether its shop goes on with the accepted revision, should the latest be declined."""
        return bool(self.shop and self.accepted and self.job and self.job.on_decline == "keep")

    @property
    def decided_revision(self) -> int | None:
        if isinstance(self.decision, JobDeclined):
            return self.decision.data.revision
        return self.decision.data.job.revision if self.decision else None

    @property
    def placement(self) -> Placement | None:
        """The latest decision, unless it declined the order."""
        if self.decision is None or isinstance(self.decision, JobDeclined):
            return None
        return self.decision.data

    def left_to_make(self, order: Job) -> Job:
        """This revision, less what was made before the order was moved."""
        if not self.made_elsewhere:
            return order
        own = {shop: self._less_made(steps) for shop, steps in (order.steps_by_shop or {}).items()}
        changes = {"steps": self._less_made(order.steps), "steps_by_shop": own or None}
        return order.model_copy(update=changes)

    def _less_made(self, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        made, left = dict(self.made_elsewhere), []
        for step in steps:
            units = min(step.quantity, made.get(step.function, 0))
            made[step.function] = made.get(step.function, 0) - units
            if (to_do := round(step.quantity - units, 9)) or not units:
                left.append(step.with_units_left(to_do) if units else step)
        return tuple(left) or tuple(step.with_units_left(0) for step in steps[-1:])

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)


class Desk(BaseModel):
    """How far the orders stream has been applied, and the batch that is open."""

    cursor: str = "0-0"
    batch: int = 1
    orders: int = 0
    unheld_orders: int = Field(0, description="Those that count towards closing by size.")
    opened_wall_seconds: float | None = None
    horizon: AwareDatetime | None = Field(None, description="Retention dropped orders up to then.")


class ClosedBatch(BaseModel):
    """A batch that awaits routing. One that keeps failing is routed in parts, which add up here."""

    number: int
    time: AwareDatetime
    closed_by: str | None = None
    closed_wall_seconds: float | None = None
    part_size: int | None = None
    attempts: int = 0
    routed: int = 0
    declined: int = 0
    profit: float = 0
    bound: float = 0
    optimal: bool = True
    seconds: float = 0
