"""The reader's messages for a page, where a mend is a choice in a form and not a flag."""

import re
from collections.abc import Callable

from shopmesh.files.meanings import MEANINGS

_HEADER = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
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
    "now": "the time of arrival",
    "skip-bad": "the choice to skip bad jobs",
}


def _meaning(field: str) -> str:
    return f"\u201c{MEANINGS.get(field, field)}\u201d"


def _column(found: re.Match[str]) -> str:
    choices = []
    for field, header in re.findall(rf"--column (\w+)=({_HEADER}|HEADER|)", found[0]):
        if not header:
            choices.append(f"set no column to {_meaning(field)}")
        else:
            choices.append(f"set {header.replace('HEADER', 'a column')} to {_meaning(field)}")
    return " and ".join(choices)


_REWORDINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"choose one with --column (\w+)=HEADER", lambda f: f"set one to {_meaning(f[1])}"),
    (
        rf"(?:give )?--column \w+=(?:{_HEADER}|HEADER|)(?: --column \w+=(?:{_HEADER}|HEADER|))*",
        _column,
    ),
    (r"--column (\w+)(?=:)", lambda found: _meaning(found[1])),
    (r"give --skip-bad to", "choose to"),
    (r"give --dates (?=\w+-first)", "set the date order to "),
    (r"give --decimal (?=point|comma)", "set the decimal mark to "),
    (r"or --(?:dates|decimal) ", "or "),
    (rf"--step-columns (?:{_HEADER}|A,B,C)", "--step-columns"),
    (r"--(with|now) (?:FILE|TIME)", r"--\1"),
    (r"give --(?=step-columns|encoding|timezone|sheet)", "use --"),
    (rf"(?<![\w'\"-])--({'|'.join(_CHOICES)})\b", lambda found: _CHOICES[found[1]]),
]


def without_flags(message: str) -> str:
    """A note, problem or error of the reader, with each flag put in a form's words."""
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    return message
