import json
from pathlib import Path

import jsonschema
import pytest

from messages.schemas import schema_files
from tests.ledger import raw_event

PUBLISHED = Path(__file__).parents[2] / "docs/reference/schemas"


def test_the_published_files_are_current():
    published = {path.name: json.loads(path.read_text()) for path in PUBLISHED.iterdir()}
    assert published == schema_files(), "run: python -m messages.schemas docs/reference/schemas"


def test_each_message_of_the_asyncapi_document_has_a_valid_schema():
    files = schema_files()
    document = files["asyncapi.json"]
    messages = document["components"]["messages"]
    assert {name for c in document["channels"].values() for name in c["messages"]} == set(messages)
    for message in messages.values():
        schema = files[message["payload"]["$ref"].removeprefix("./")]
        jsonschema.Draft7Validator.check_schema(schema)
        assert schema["properties"]["type"]["const"] == message["name"]


def test_a_schema_refuses_what_the_ledger_would():
    schema = schema_files()["step.completed.json"]
    jsonschema.validate(json.loads(raw_event("step.completed", data={"step": 1})), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(json.loads(raw_event("step.completed", data={"step": 0})), schema)
