"""Tells by its content whether a file of shops or products is TOML, JSON or a table."""

import re
from typing import Any

from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.formats.decoding import decode
from shopmesh.files.formats.delimited import read_delimited
from shopmesh.files.formats.workbook import read_workbook
from shopmesh.files.options import ReadOptions
from shopmesh.files.profile_parts.documents import parse_document
from shopmesh.files.tables.headers import Vocabulary
from shopmesh.files.tables.layout import find_table, header_score
from shopmesh.files.tables.table import Table

_JSON_OPENING = re.compile(r"\s*(\{|\[\s*[{\]])")
_TOML_LINE = re.compile(r"^[ \t]*(id[ \t]*=|\[\[(machines|products)\]\])", re.MULTILINE)


def open_description(
    data: bytes, name: str, plural: str, words: Vocabulary, options: ReadOptions, notes: list[str]
) -> Table | list[dict[str, Any]]:
    """A table with headers from `words`, or a document's entries, which may be under `plural`."""
    data = source.unpack(data, limits.PROFILE_BYTES)
    score = header_score([words], options.columns)
    if source.is_workbook(data):
        return find_table(read_workbook(data, score, options, limits.PROFILE_BYTES), score, notes)
    text, form = decode(data, options.encoding, notes), source.ending(name)
    is_toml = bool(_TOML_LINE.search(text))
    if _JSON_OPENING.match(text) or (form == ".json" and not is_toml):
        return parse_document(text, plural, is_json=True)
    if is_toml or form == ".toml":
        return parse_document(text, plural, is_json=False)
    return find_table(read_delimited(text, score, None), score, notes)
