"""What is known of one order, and of the batches that orders wait in."""

from pydantic import AwareDatetime, BaseModel, Field

from messages.decision_events import JobDeclined, JobMoved, JobRouted, Placement
from messages.job import Job
from workers.ledger.records.lifecycle import JobDates


class OrderRecord(BaseModel):
    """An order as the desk placed it, and what was decided."""

    last_heard: AwareDatetime
    first_placed: AwareDatetime | None = None
    job: Job | None = Field(None, description="The highest revision placed.")
    revisions: set[int] = Field(default_factory=set, description="Each that joined a batch.")
    last_batch: int = Field(0, description="The latest batch that a revision joined.")
    cancelled: bool = False
    decision: JobRouted | JobMoved | JobDeclined | None = Field(None, discriminator="type")
    shop: str | None = Field(None, description="The shop that has been told to make it.")
    reserved_until: AwareDatetime | None = None
    retired: JobDates | None = Field(None, description="All that retention left of its job.")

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
