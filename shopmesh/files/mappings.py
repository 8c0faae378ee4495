"""A mapping: the options that read one system's exports, kept as JSON for the next export."""

import os
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from messages.errors import describe
from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.options import DateOrder, DecimalMark, ReadOptions
from shopmesh.files.problems import FileError, FileProblem


class _SavedMapping(BaseModel):
    model_config = ConfigDict(extra="forbid")

    columns: dict[str, str] = {}
    attributes: tuple[str, ...] = ()
    step_columns: tuple[str, ...] = ()
    steps_from: str | None = Field(None, alias="with")
    finished: tuple[str, ...] = ()
    timezone: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad: bool = False


def mapping_json(options: ReadOptions, folder: Path | None = None) -> str:
    """The path of a second table is kept only if `folder` says where the mapping will lie."""
    fields = {name: getattr(options, name) for name in _SavedMapping.model_fields}
    second = fields.pop("steps_from")
    if folder is not None and isinstance(second, Path | str):
        fields["with"] = os.path.relpath(Path(second).resolve(), folder.resolve())
    saved = _SavedMapping.model_validate(fields)
    return saved.model_dump_json(indent=2, by_alias=True, exclude_defaults=True) + "\n"


def parse_mapping(data: bytes | str, name: str, folder: Path | None = None) -> ReadOptions:
    """Raises `FileError`. With no `folder`, as for an upload, a second table's path is dropped."""
    try:
        text = data.decode("utf-8-sig", "replace") if isinstance(data, bytes) else data
        saved = _SavedMapping.model_validate_json(text)
    except ValidationError as error:
        cause = f"not a saved mapping ({describe(error)}); correct it, or save it again"
        raise FileError(name, [FileProblem("", cause)]) from None
    second = folder / saved.steps_from if folder is not None and saved.steps_from else None
    return replace(ReadOptions(**dict(saved)), steps_from=second)


def read_mapping(path: Path | str) -> ReadOptions:
    """Raises `FileError`."""
    path = Path(path)
    return parse_mapping(source.load(path, limits.MEGABYTE), str(path), path.parent)


def overlaid(saved: ReadOptions, given: ReadOptions) -> ReadOptions:
    """The saved options, changed by those that are given now."""
    changes = {name: value for name, value in vars(given).items() if value}
    # A header that is given a new meaning loses its saved one.
    kept = {f: h for f, h in saved.columns.items() if not h or h not in given.columns.values()}
    changes["columns"] = {**kept, **given.columns}
    for name in ("attributes", "finished"):
        changes[name] = tuple(dict.fromkeys([*getattr(saved, name), *getattr(given, name)]))
    return replace(saved, **changes)
