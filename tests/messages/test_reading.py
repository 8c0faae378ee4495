import json
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from messages import InputError, limits
from messages.reading import read_event
from tests.ledger import at, raw_event

STEP = {"function": "cut", "quantity": 1}
ORDER = json.loads(
    raw_event("order.placed", data={"steps": [STEP], "due": "2026-02-04T16:00:00Z", "revision": 1})
)

json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


def test_unknown_fields_are_ignored_and_times_are_in_utc():
    event = read_event(raw_event("job.completed", time="2026-02-02t05:00:00+05:00", colour="red"))
    assert (event.subject, event.time) == ("J1", at(0))


def test_null_stands_for_a_field_that_is_not_set_and_2_point_0_for_2():
    nulls = dict.fromkeys(["due", "revenue", "profit", "shops", "required", "revision"])
    spelt_out = read_event(raw_event("order.placed", hold=None, data={"steps": [STEP]} | nulls))
    assert spelt_out == read_event(raw_event("order.placed", data={"steps": [STEP]}))
    assert read_event(raw_event("step.completed", data={"step": 2.0})).data.step == 2


@settings(max_examples=300)
@given(st.binary())
def test_any_bytes_are_refused_with_a_cause(text):
    with pytest.raises(InputError, match=r"\w"):
        read_event(text)


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_event_is_refused_or_reads_back_the_same(data):
    event = json.loads(json.dumps(ORDER))
    part = data.draw(st.sampled_from([event, event["data"], event["data"]["steps"][0]]))
    fields = [*part, "profit", "shops", "required", "revenue", "delivery_hours"]
    part[data.draw(st.sampled_from(fields))] = data.draw(json_values)
    with suppress(InputError):
        read = read_event(json.dumps(event))
        assert read_event(read.to_json()) == read


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": {"steps": [STEP] * (limits.STEPS_IN_JOB + 1)}}, "at most 1000 items"),
        ({"data": {"steps": [STEP | {"quantity": True}]}}, "valid number"),
        ({"data": {"steps": [STEP], "due": "9999-12-31T00:00:00Z"}}, "between 1970 and 2199"),
        ({"time": "0001-01-01T00:00:00+05:00"}, "between 1970 and 2199"),
        ({"time": "2199-12-31T23:59:59-05:00"}, "between 1970 and 2199"),
        ({"time": 1770000000}, "not a time"),
        ({"subject": "J" * 201}, "at most 200 characters"),
        ({"subject": "J\x1b[2J"}, "control characters"),
        ({"specversion": "0.3"}, "specversion"),
    ],
)
def test_what_is_past_a_limit_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        read_event(json.dumps(ORDER | change))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not cap address space")
def test_huge_events_are_refused_under_a_cap_on_memory_and_processor_time():
    program = """
import resource
from messages import InputError
from messages.reading import check_size, read_event
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
steps = b'{"type": "shopmesh.order.placed", "data": {"steps": [' + b"{}," * 80_000 + b"{}]}}"
for text in (b"[" * 200_000, b"x" * 50_000_000, b'{"id": 1' + b"0" * 200_000 + b"}", steps):
    try:
        check_size(text)
        read_event(text)
    except InputError as error:
        print(str(error)[:200])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    nested, large, _, _ = done.stdout.splitlines()
    assert "nests deeper than the limit" in nested
    assert "the limit is 262,144" in large
