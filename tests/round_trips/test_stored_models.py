"""Whatever is written to Redis or to a backup must read back as it was.

Every model in `messages` and `workers` is found here, so a new record, event or field is covered
as soon as it exists. If a validator refuses the derived values, give it some in values.py.
"""

import ast
import json
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, TypeAdapter

import messages
import workers
from messages.reading import KnownEvent, read_event
from tests.round_trips.values import Values, present
from workers.runtime.settings import Settings

MODULES = [
    import_module(found.name)
    for package in (messages, workers)
    for found in walk_packages(package.__path__, f"{package.__name__}.")
]
MODELS = {
    f"{module.__name__}.{name}": kind
    for module in MODULES
    for name, kind in vars(module).items()
    if isinstance(kind, TypeAdapter)
    or (
        isinstance(kind, type)
        and issubclass(kind, BaseModel)
        and kind.__module__ == module.__name__
        and kind.model_fields
        and kind is not Settings  # read from the environment; shared as plain JSON
    )
}
# A model is written by its own `to_json`, or else whole. These are written in a third way too.
WRITTEN_IN_PART = {
    "messages.job.Job": "exclude_none",
    "workers.cells.request.request.Request": "exclude_defaults",
}


def adapter_of(name):
    return MODELS[name] if isinstance(MODELS[name], TypeAdapter) else TypeAdapter(MODELS[name])


def check_round_trip(name, adapter, fields):
    if name.endswith(".JobRecord") and not fields.get("versions"):
        fields = fields | {"arrival": None}  # a job's arrival brings its steps
    kind = MODELS[name]
    value = getattr(kind, "parse", adapter.validate_json)(json.dumps(fields))
    texts = [value.to_json() if hasattr(value, "to_json") else adapter.dump_json(value)]
    if name in WRITTEN_IN_PART:
        texts.append(value.model_dump_json(**{WRITTEN_IN_PART[name]: True}))
    read = read_event if kind in get_args(KnownEvent) else adapter.validate_json
    for text in texts:
        assert getattr(kind, "parse", read)(text) == value


@pytest.mark.parametrize("name", MODELS)
def test_it_reads_back_with_each_field_present_null_and_absent(name):
    adapter = adapter_of(name)
    values = Values(adapter.json_schema())
    for fields in values.all():
        check_round_trip(name, adapter, fields)

    if choices := values.by_field():

        @settings(max_examples=10)
        @given(st.fixed_dictionaries({key: st.sampled_from(v) for key, v in choices.items()}))
        def in_any_combination(fields):
            check_round_trip(name, adapter, present(fields))

        in_any_combination()


def test_every_event_and_the_ledgers_records_are_found():
    assert set(get_args(KnownEvent)) <= set(MODELS.values())
    assert {"OrderRecord", "JobRecord", "DesignJob"} <= {n.rpartition(".")[2] for n in MODELS}


def ways_of_writing_in_part(node):
    """The `exclude` and `include` options of `dump_json` calls, outside any `to_json`."""
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "").endswith("dump_json"):
        yield from (word.arg for word in node.keywords if "clude" in (word.arg or ""))
    for child in ast.iter_child_nodes(node):
        if getattr(child, "name", None) != "to_json":
            yield from ways_of_writing_in_part(child)


def test_no_model_is_written_in_a_way_that_is_not_tried_here():
    trees = (ast.parse(Path(module.__file__).read_bytes()) for module in MODULES)
    found = [way for tree in trees for way in ways_of_writing_in_part(tree)]
    assert sorted(found) == sorted(WRITTEN_IN_PART.values()), "write it in the model's `to_json`"
