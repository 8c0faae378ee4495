"""/openapi.json: what FastAPI works out, and what it cannot see."""

from typing import Annotated, Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import Field, TypeAdapter

from messages.desk_events import DeskEvent
from messages.shop_events import ShopEvent
from shopmesh.web.problems import MEDIA_TYPE, Problem

_REFERENCE = "#/components/schemas/{model}"
_PROBLEM = {
    "description": "A problem, as in RFC 9457.",
    "content": {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}},
}
_UNSEEN: dict[str, Any] = {
    "Problem": Problem,
    "IncomingEvent": Annotated[ShopEvent | DeskEvent, Field(discriminator="type")],
}


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description="Decides where each order is made. `x-roles` says whose tokens a route takes.",
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    schemas = document["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    for name, kind in _UNSEEN.items():
        schema = TypeAdapter(kind).json_schema(ref_template=_REFERENCE)
        schemas |= schema.pop("$defs") | schemas | {name: schema}
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["default"] = _PROBLEM
    return document
