"""The fields of a job and a step: what is taken, what is left out, and what is refused."""

import json

import jsonschema
import pytest
from pydantic import ValidationError

from messages import InputError, Job, Step, limits
from messages.optional import LEFT_OUT
from messages.product import Product, with_steps
from messages.reading import read_event
from messages.schemas import schema_files
from tests.ledger import raw_event

CUT = {"function": "cut", "quantity": 2}
BASE = {"id": "J1", "arrival": "2026-02-02T09:00:00Z"}
ODD_VALUES = [
    *("high", "", " ", "a\tb", "x" * 5_000, "\ud800", True, None, -1, 2.5, 10**400, float("nan")),
    *([], [1], {}, {"": 1}, {"a": [1]}, {"a": 10**400}, {"a": "\ud800"}, {"\ud800": 1}),
    "0001-01-01T00:00:00+14:00",
    dict.fromkeys(map(str, range(99)), 1),
]
ONCE_IGNORED = ("priority", "release", "attributes", "destination", "product", "quantity")
GATE = Product(
    id="gate",
    steps=[
        {"function": "cut", "quantity": 3, "cost": 7, "family": "steel"},
        Step(function="weld", run_minutes=10, setup_minutes=45, lead_hours=24),
    ],
    steps_by_shop={"b": [{"function": "laser", "quantity": 1}]},
)


def read(**fields):
    notes = []
    return Job.model_validate(BASE | fields, context={LEFT_OUT: notes}), notes


@pytest.mark.parametrize("name", [*ONCE_IGNORED, "cost", "family"])
def test_a_name_that_senders_may_already_use_never_costs_them_the_job(name):
    for value in ODD_VALUES:
        data = {"steps": [CUT | {name: value}]}
        if name in ONCE_IGNORED:
            data = {"steps": [CUT], name: value}
        job, _ = read(**data)
        assert Job.model_validate_json(job.model_dump_json()) == job
        assert (job.steps[0].function, job.steps[0].quantity) == ("cut", 2)
        if "\\ud800" not in (text := raw_event("order.placed", data=data)):  # it is not JSON text
            assert read_event(text).data == job.as_data()


def test_what_is_left_out_is_told_and_the_rest_is_kept():
    attributes = {"customer": "Ada", "rush": True, "": 1, "weight": 2.5, "none": None}
    job, notes = read(steps=[CUT | {"cost": "12 EUR"}], priority="high", attributes=attributes)
    assert (job.priority, job.attributes) == (0, {"customer": "Ada", "weight": 2.5})
    assert [note.partition(" was left out")[0] for note in notes] == [
        "cost '12 EUR'",
        "priority 'high'",
        "attribute 'rush': True",
        "attribute '': 1",
    ]
    job, [note] = read(steps=[CUT], attributes=dict.fromkeys(map(str, range(99)), 1))
    assert (len(job.attributes), "keeps 50 attributes" in note) == (limits.ATTRIBUTES_IN_JOB, True)


@pytest.mark.parametrize(
    ("fields", "fits"),
    [
        ({"steps": [{"function": "f", "run_minutes": 0}]}, True),
        ({"steps": [{"function": "f", "lead_hours": 1, "quantity": None}]}, True),
        ({"steps": [CUT], "priority": None, "on_decline": None, "attributes": None}, True),
        ({"product": "gate"}, True),
        ({"product": "gate", "steps": None, "quantity": 2}, True),
        ({"product": "gate", "steps": []}, True),
        ({}, False),
        ({"steps": [], "product": None}, False),
        ({"steps": [{"function": "f"}]}, False),
        ({"steps": [{"function": "f", "lead_hours": 0, "setup_minutes": 5}]}, False),
        ({"steps": [CUT | {"run_minutes": -1}]}, False),
        ({"steps": [CUT], "late_penalty": -1}, False),
        ({"steps": [CUT], "on_decline": "ignore"}, False),
        # With no steps, leaving it out would order one unit.
        ({"product": "gate", "quantity": "500"}, False),
    ],
)
def test_the_schemas_and_the_models_agree_on_what_a_job_needs(fields, fits):
    schemas, event = schema_files(), raw_event("order.placed", data=fields)
    assert jsonschema.Draft7Validator(schemas["job.json"]).is_valid(BASE | fields) == fits
    placed = jsonschema.Draft7Validator(schemas["order.placed.json"])
    assert placed.is_valid(json.loads(event)) == fits
    if fits:
        assert read_event(event).data == read(**fields)[0].as_data()
    else:
        with pytest.raises(ValidationError):
            read(**fields)
        with pytest.raises(InputError):
            read_event(event)


def test_fields_that_are_not_used_are_not_written():
    written = json.loads(read(steps=[CUT], attributes={})[0].model_dump_json(exclude_none=True))
    assert written == BASE | {"steps": [CUT], "required": False, "revision": 1}


def test_a_partial_report_shrinks_the_running_time_and_nothing_else():
    step = Step(function="f", quantity=10, run_minutes=60, setup_minutes=5, lead_hours=2)
    assert step.with_units_left(4) == step.model_copy(update={"quantity": 4, "run_minutes": 24})


def test_a_quantity_multiplies_units_and_running_time_but_not_setup_lead_or_cost():
    order, _ = read(product="gate", quantity=4)
    job = with_steps(order, {"gate": GATE})
    assert job.steps == (
        Step(function="cut", quantity=12, cost=7, family="steel"),
        Step(function="weld", quantity=4, run_minutes=40, setup_minutes=45, lead_hours=24),
    )
    assert job.at_shop("b").steps == (Step(function="laser", quantity=4),)
    assert job.at_shop("a").steps == job.steps
    assert order.repeats(job)
    assert not read(product="gate", quantity=5)[0].repeats(job)
    assert not read(product="gate", quantity=4, steps=[CUT])[0].repeats(job)


def test_steps_win_over_the_product_and_an_unknown_product_gives_none():
    for order, _ in (read(product="gate", steps=[CUT]), read(product="fence")):
        assert with_steps(order, {"gate": GATE}) == order


def test_a_quantity_that_takes_a_step_past_its_limit_is_refused():
    with pytest.raises(InputError, match="1,000,000,000 is too much for a step of the product"):
        GATE.expand(read(product="gate", quantity=1e9)[0])
