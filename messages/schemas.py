"""JSON Schemas and an AsyncAPI 3 document, made from the models.

`python -m messages.schemas docs/reference/schemas` writes them.
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from messages.decision_events import DecisionEvent, JobMoved, JobRouted
from messages.desk_events import DeskEvent, OrderCancelled
from messages.envelope import Event
from messages.job import Job
from messages.ops_events import EventRejected, OpsEvent
from messages.reading import KnownEvent
from messages.shop import ShopProfile
from messages.shop_events import ShopEvent
from messages.streams import Streams

Json = dict[str, Any]


class _Channel(NamedTuple):
    address: str
    action: str  # what shopmesh does
    description: str
    events: tuple[type[Event], ...]


_STREAMS = Streams()
_CHANNELS = {
    "shop": _Channel(
        _STREAMS.shop("{shop}"), "receive", "What happens in one shop.", get_args(ShopEvent)
    ),
    "orders": _Channel(_STREAMS.orders, "receive", "From the order desk.", get_args(DeskEvent)),
    "decisions": _Channel(
        _STREAMS.decisions, "send", "For the dispatcher.", get_args(DecisionEvent)
    ),
    "inbox": _Channel(
        _STREAMS.inbox("{shop}"),
        "send",
        "Copies of the decisions that concern one shop.",
        (JobRouted, JobMoved, OrderCancelled),
    ),
    "ops": _Channel(_STREAMS.ops, "send", "Models and design jobs.", get_args(OpsEvent)),
    "rejected": _Channel(_STREAMS.rejected, "send", "What was not applied.", (EventRejected,)),
}


class _PlainSchema(GenerateJsonSchema):
    """Draft 7, which AsyncAPI reads, and no titles that only repeat a field's name."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_files() -> dict[str, Json]:
    """By file name."""
    files = {"job.json": _schema(Job), "shop-profile.json": _schema(ShopProfile)}
    for event in get_args(KnownEvent):
        schema = files[f"{_name(event)}.json"] = _schema(event)
        schema["required"].append("type")
    return files | {"asyncapi.json": _asyncapi()}


def _schema(model: type[BaseModel]) -> Json:
    schema = model.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_PlainSchema
    )
    for field in schema["properties"].values():
        if "$ref" in field and "if" in field:  # draft 7 ignores what stands beside a reference
            field["allOf"] = [{"$ref": field.pop("$ref")}]
    definitions = {"definitions": schema.pop("$defs")} if "$defs" in schema else {}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema, **definitions}


def _name(event: type[Event]) -> str:
    return str(event.model_fields["type"].default).removeprefix("shopmesh.")


def _asyncapi() -> Json:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "shopmesh",
            "version": version("shopmesh"),
            "description": "Redis streams. An entry has one field, `event`, with the payload.",
        },
        "defaultContentType": "application/cloudevents+json",
        "servers": {"redis": {"host": "localhost:6379", "protocol": "redis"}},
        "channels": {name: _channel(channel) for name, channel in _CHANNELS.items()},
        "operations": {
            name: {"action": channel.action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, channel in _CHANNELS.items()
        },
        "components": {
            "messages": {
                _name(event): {
                    "name": event.model_fields["type"].default,
                    "summary": event.__doc__,
                    "payload": {"$ref": f"./{_name(event)}.json"},
                }
                for event in get_args(KnownEvent)
            }
        },
    }


def _channel(channel: _Channel) -> Json:
    names = map(_name, channel.events)
    described: Json = {
        "address": channel.address,
        "description": channel.description,
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
    }
    if "{shop}" in channel.address:
        described["parameters"] = {"shop": {"description": "The shop's id."}}
    return described


if __name__ == "__main__":
    for file_name, content in schema_files().items():
        Path(sys.argv[1], file_name).write_text(json.dumps(content, indent=1) + "\n")
