"""What the records promise, with no Redis."""

from typing import get_args

import pytest
from pydantic import BaseModel

from messages import Job, Step
from messages.shop_events import JobArrived, JobCompleted, StepCompleted
from tests.ledger import at, job
from workers.ledger.records.job import JobRecord
from workers.ledger.records.memory import MemoryLedger
from workers.ledger.records.order import OrderRecord


def models_within(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
        parts = [field.annotation for field in kind.model_fields.values()]
    else:
        parts = kind.__annotations__.values() if hasattr(kind, "_fields") else get_args(kind)
    for part in parts:
        yield from models_within(part)


@pytest.mark.parametrize("stored", [JobRecord, OrderRecord, Job])
def test_a_null_that_is_left_out_when_stored_is_read_back_as_null(stored):
    models = set(models_within(stored))
    assert Step in models
    fields = [(m.__name__, name, f) for m in models for name, f in m.model_fields.items()]
    nullable = [field for field in fields if type(None) in get_args(field[2].annotation)]
    assert [(model, name) for model, name, field in nullable if field.default is not None] == []


def test_remaining_steps_keep_every_field_of_the_jobs_own():
    class Coloured(Step):
        colour: str

    order = job("J", ("cut", 5), ("bind", 2))
    arrived = JobArrived.new(at(0), subject="J", data=order.as_data())
    done = StepCompleted.new(at(1), subject="J", data={"step": 1, "quantity": 3})
    [record] = MemoryLedger([arrived, done]).jobs()
    steps = (Coloured(function="cut", quantity=10, colour="red"),)
    revised = record.revised(order.model_copy(update={"revision": 2, "steps": steps}))
    assert revised.remaining_steps() == [Coloured(function="cut", quantity=7, colour="red")]
    assert [step.quantity for step in record.remaining_steps()] == [2, 2]


def test_a_job_of_the_same_id_that_ended_before_the_order_came_is_another():
    record = JobRecord(id="J", last_heard=at(0))
    record.send(job("J", ("cut", 9)), at(5), placed=at(5))
    arrived = JobArrived.new(at(0), subject="J", data=job("J").as_data())
    record.apply(arrived, JobCompleted.new(at(1), subject="J"))
    assert (record.arrival, record.completed, record.times_finished) == (None, None, 1)
    record.apply(JobArrived.new(at(6), subject="J"))
    assert record.remaining_steps() == [Step(function="cut", quantity=9)]
