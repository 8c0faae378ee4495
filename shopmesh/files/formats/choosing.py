"""Tells the format of a job file by its content: exports often carry the wrong ending."""

from collections.abc import Collection

from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.formats.decoding import decode
from shopmesh.files.formats.delimited import HeaderScore, read_delimited
from shopmesh.files.formats.json_rows import read_json
from shopmesh.files.formats.workbook import read_workbook
from shopmesh.files.formats.xes import read_xes
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import UnreadableError
from shopmesh.files.values.cells import Grid

_TABLE_ENDINGS = (".csv", ".tsv")


def read_grid(
    data: bytes,
    name: str,
    score: HeaderScore,
    options: ReadOptions,
    notes: list[str],
    known_names: Collection[str],
) -> Grid:
    """`known_names` are words that the file is likely to hold, which tell its code page."""
    data = source.unpack(data, limits.JOB_FILE_BYTES)
    if source.is_workbook(data):
        return read_workbook(data, score, options, limits.JOB_FILE_BYTES)
    text = decode(data, options.encoding, notes, known_names)
    ending = source.ending(name)
    opening = "".join(text[:1000].split())
    if opening.startswith("<") and (ending not in _TABLE_ENDINGS or opening[1:2] in "?!hl"):
        return read_xes(text, options.progress)
    is_lines = ending in source.JSON_LINES
    has_header = score(text[:1000].split("\n")[0].split(",")) >= limits.HEADERS_OF_A_TABLE
    is_named_json = (is_lines or ending == ".json") and not has_header
    if is_named_json or opening.startswith(("{", "[{", "[]", "[[")):
        return read_json(text, is_lines, options.progress)
    if ending == ".toml":
        raise UnreadableError("TOML is for a shop's profile, and a file of jobs is wanted here")
    return read_delimited(text, score, options.progress)
