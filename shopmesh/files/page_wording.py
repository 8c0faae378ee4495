"""The reader's messages for a page, where a mend is a choice in a form and not a flag."""

import re
import shlex
from collections.abc import Callable

from shopmesh.files.meanings import MEANINGS

_SHELL_WORD = r"'(?:'\\''|[^'])*'"
_COLUMN = rf"--column (?:\w+=(?:HEADER)?|{_SHELL_WORD})"
_CHOICES = {
    "column": "the meaning of a column",
    "attribute": "the choice of columns to keep",
    "step-columns": "the choice of columns that are steps",
    "with": "a second file",
    "timezone": "the choice of time zone",
    "dates": "the choice of date order",
    "decimal": "the choice of decimal mark",
    "encoding": "the choice of encoding",
    "sheet": "the choice of sheet",
    "skip-bad": "the choice to skip bad jobs",
}


def _meaning(field: str) -> str:
    return f"\u201c{MEANINGS.get(field, field)}\u201d"


def _column(found: re.Match[str]) -> str:
    field, _, header = shlex.split(found[1])[1].partition("=")
    column = {"": "no column", "HEADER": "a column"}.get(header, repr(header))
    return f"set {column} to {_meaning(field)}"


_REWORDINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"choose one with --column (\w+)=HEADER", lambda f: f"set one to {_meaning(f[1])}"),
    (rf"({_COLUMN}) (?=--column)", r"\1 and "),
    (rf"Give ({_COLUMN})", lambda found: f"S{_column(found)[1:]}"),
    (rf"(?:give )?({_COLUMN})", _column),
    (r"--column (\w+)(?=:)", lambda found: _meaning(found[1])),
    (r"give --skip-bad to", "choose to"),
    (r"give --dates (?=\w+-first)", "set the date order to "),
    (r"give --decimal (?=point|comma)", "set the decimal mark to "),
    (r"or --(?:dates|decimal) ", "or "),
    (r"give --finished STATUS", "write Closed in the file"),
    (rf"give --step-columns (?:{_SHELL_WORD}|A,B,C)", "name those columns as steps"),
    (r"or --now TIME for one date for all.*` writes", "or add such a column"),
    (r"--with FILE", "--with"),
    (r"give --(?=encoding|timezone|sheet)", "use --"),
    (rf"(?<![\w'\"-])--({'|'.join(_CHOICES)})\b", lambda found: _CHOICES[found[1]]),
]


def without_flags(message: str) -> str:
    """A note, problem or error of the reader, with each flag put in a form's words."""
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    return message
