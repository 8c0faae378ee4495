"""Lists what a program may rely on: Python names, commands, settings, routes, metrics and events.

Run with a release's own Python, from its folder, this prints the list to freeze for that release.
Each entry has `ordered` (arguments taken by position), `named` (arguments, flags, fields or
labels) and `required` (those that a caller must give).
"""

import inspect
import json
import pkgutil
import sys
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

# What the manual of 0.1.0 lists or shows.
PYTHON_NAMES = {
    "shopmesh": "assign Assignment RequiredJobsError",
    "messages": "Job Step ShopProfile ShopmeshError InputError UnavailableError",
    "messages.client": """Delivery ShopClient ShopClient.job_arrived ShopClient.step_started
        ShopClient.step_completed ShopClient.job_completed ShopClient.job_cancelled
        ShopClient.machine_down ShopClient.machine_up ShopClient.publish ShopClient.__enter__
        DeskClient DeskClient.place DeskClient.close_batch DeskClient.cancel DeskClient.publish
        DeskClient.__enter__ DispatcherClient DispatcherClient.read DispatcherClient.acknowledge
        DispatcherClient.__enter__ InboxClient InboxClient.read InboxClient.acknowledge
        InboxClient.__enter__""",
    "messages.shop_events": """JobArrived StepStarted StepCompleted JobCompleted JobCancelled
        MachineDown MachineUp JobArrived.new JobArrived.to_json""",
    "messages.desk_events": "OrderPlaced OrderCancelled BatchClosed",
    "messages.decision_events": """JobRouted JobDeclined BatchRouted JobMoved JobAtRisk
        ReservationExpired""",
    "messages.ops_events": "ModelPromoted DesignFinished EventRejected",
    "messages.reading": "read_event",
    "shopmesh.files.jobs": "ReadOptions read_jobs FileError",
    "shopmesh.files.profiles": "read_profile",
    "shopmesh.files.writing": "write_jobs",
    "shopsim.floor": "Floor",
    "shopsim.forecast": "forecast",
    "shopsim.enterprise": """print_enterprise turnaround_case cell_case Drift EnterprisePlayer
        EnterprisePlayer.advance EnterprisePlayer.events EnterprisePlayer.place
        EnterprisePlayer.finish EnterprisePlayer.outcomes""",
}


def entry(ordered=(), named=(), required=()):
    return {"ordered": list(ordered), "named": sorted(named), "required": sorted(required)}


def surface(app, metrics_text):
    from messages.reading import KnownEvent
    from shopmesh.cli import commands, main
    from workers.runtime.settings import Settings

    found = {
        f"python {module}:{name}": _python(pkgutil.resolve_name(f"{module}:{name}"))
        for module, names in PYTHON_NAMES.items()
        for name in names.split()
    }
    found |= _commands("command shopmesh", typer.main.get_command(main._group(commands, [])))
    found["settings"] = entry(named=(f"SHOPMESH_{name.upper()}" for name in Settings.model_fields))
    for event in get_args(KnownEvent):
        found[f"event {event.model_fields['type'].default}"] = entry(named=_fields(event))
    for metric in text_string_to_metric_families(metrics_text):
        labels = {label for sample in metric.samples for label in sample.labels}
        found[f"metric {metric.name} {metric.type}"] = entry(named=labels)
    return found | dict(_routes(app))


def _python(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return entry(named=(base.__name__ for base in thing.__mro__))
    given = inspect.signature(thing).parameters.values()
    single = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    is_model = inspect.isclass(thing) and issubclass(thing, BaseModel)
    return entry(
        ordered=(p.name for p in given if p.kind < p.KEYWORD_ONLY),
        named=_fields(thing) if is_model else (p.name for p in single),
        required=(p.name for p in single if p.default is p.empty),
    )


def _fields(kind, start=""):
    """The fields of a model and of the models inside it, like `data.steps.function`."""
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield start + name
            yield from _fields(field.annotation, f"{start}{name}.")
    for inner in get_args(kind):
        yield from _fields(inner, start)


def _commands(words, command):
    found = {}
    for name, inner in getattr(command, "commands", {}).items():
        found |= _commands(f"{words} {name}", inner)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    flags = [p for p in command.params if p not in arguments and not p.hidden]
    kinds = {p.name: p.type_descriptor.annotation for p in command.params}
    choices = (f"{p.opts[0]}={c}" for p in command.params for c in _choices(kinds[p.name]))
    found[words] = entry(
        ordered=(p.name for p in arguments),
        named=[*(flag for p in flags for flag in p.opts + p.secondary_opts), *choices],
        required=(p.opts[0] for p in command.params if p.required),
    )
    return found


def _choices(kind):
    if get_origin(kind) is Literal:
        return get_args(kind)
    return [choice for inner in get_args(kind) for choice in _choices(inner)]


def _routes(app):
    from fastapi.openapi.utils import get_openapi

    from shopmesh.web import console

    pages = [route for part in console.PARTS for route in part.router.routes]
    schemas = app.openapi()["components"]["schemas"]
    paths = app.openapi()["paths"] | get_openapi(title="-", version="-", routes=pages)["paths"]
    for path, methods in paths.items():
        for method, route in methods.items():
            given = route.get("parameters", [])
            named = [*(p["name"] for p in given), *(f"role={r}" for r in route.get("x-roles", ()))]
            if path in app.openapi()["paths"]:
                answers = [answer for code, answer in route["responses"].items() if code < "300"]
                named += {*_properties(route.get("requestBody"), schemas, "body")}
                named += {*_properties(answers, schemas, "answer")}
            required = (p["name"] for p in given if p["required"])
            yield f"route {method.upper()} {path}", entry(named=named, required=required)


def _properties(part, schemas, start):
    """The JSON fields in a part of the OpenAPI document, two levels deep."""
    if isinstance(part, dict) and "$ref" in part:
        part = schemas[part["$ref"].rpartition("/")[2]]
    if isinstance(part, dict) and "properties" in part:
        for name, inner in part["properties"].items():
            yield f"{start}.{name}"
            if "." not in start:
                yield from _properties(inner, schemas, f"{start}.{name}")
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _properties(inner, schemas, start)


def read_surface(db):
    """`db` is an empty system. It gets a shop, so that the metrics show their labels."""
    from shopmesh.web.app import create_app
    from shopmesh.web.metrics import read_metrics
    from tests.ledger import profile
    from tests.system import System

    System(db).add_shops(profile("a"))
    return surface(create_app(db, None, lambda: None), read_metrics(db).body.decode())


if __name__ == "__main__":
    sys.path[0] = "."
    from tests.servers import RedisServer
    from workers.runtime.database import Database
    from workers.runtime.settings import Settings

    with tempfile.TemporaryDirectory() as folder, RedisServer(Path(folder)) as server:
        entries = read_surface(Database.open(Settings.load(redis_url=server.url)))
    lines = (f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
    print("{\n" + ",\n".join(lines) + "\n}")
