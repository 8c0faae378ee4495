"""Which column holds which field."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from shopmesh.files.problems import UnreadableError, listed, quoted, suggestion

# For each field, the headers that it goes by, best first.
Vocabulary = Mapping[str, Sequence[str]]

_REMARK = re.compile(r"[(\[\uff08]([^()\[\]]*)[)\]\uff09]\W*$")
# ERPNext writes "From Time (Time Logs)" and Odoo "Work Orders/Start" for a record's lines.
_LINE_TABLES = {
    "timelogs", "operations", "workorders", "workorderids", "timetracking", "timeids",
}  # fmt: skip


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without its case, spacing, accents and punctuation."""
    plain = unicodedata.normalize("NFKD", header[:200].replace("#", "no")).casefold()
    return "".join(filter(str.isalnum, plain))


def names(text: str) -> tuple[str, ...]:
    """A vocabulary's entry, from headers separated by commas."""
    return tuple(key(name) for name in text.split(","))


def remark(header: str) -> str:
    """`UTC` for `Arrival (UTC)`."""
    found = _REMARK.search(header[:200])
    return found[1].strip() if found else ""


def is_of_lines(header: str) -> bool:
    """Whether an export fills this column on each line of a record, and the rest on its first."""
    table, slash, _ = header.partition("/")
    return key(remark(header)) in _LINE_TABLES or bool(slash and key(table) in _LINE_TABLES)


def bare_key(header: str) -> str:
    """The key of a header without its unit, or the name of its table."""
    if "/" in header and is_of_lines(header):
        return key(header.partition("/")[2])
    return key(_REMARK.sub("", header[:200]).removeprefix("case:"))


def count_known(
    cells: Sequence[object], known: frozenset[str], also: Callable[[str], bool] | None = None
) -> int:
    texts = [cell for cell in cells if isinstance(cell, str)]
    return len(
        {key(t) for t in texts if key(t) in known or bare_key(t) in known or (also and also(t))}
    )


def match_columns(
    headers: Sequence[str],
    vocabulary: Vocabulary,
    given: Mapping[str, str],
    suits: Callable[[str, int], bool] = lambda *_: True,
) -> dict[str, int]:
    """The position of each field that has a column. `given` is what the user said.

    `suits` says whether the values at a position allow a field.
    """
    found = {field: find_header(headers, field, name) for field, name in given.items() if name}
    for field, spellings in vocabulary.items():
        if field in given:
            continue
        free = [index for index in range(len(headers)) if index not in found.values()]
        for spelling in spellings:
            exact = [index for index in free if key(headers[index]) == spelling]
            bare = [index for index in free if bare_key(headers[index]) == spelling]
            unfit = {index for index in {*exact, *bare} if not suits(field, index)}
            exact, bare = ([i for i in matches if i not in unfit] for matches in (exact, bare))
            # Where a record and its lines both have a start, the line's is the finer.
            of_lines = [index for index in bare if is_of_lines(headers[index])]
            own = [index for index in bare if index not in of_lines]
            matches = of_lines or exact or bare
            if field in ("id", "status", "due"):
                matches = exact or own or (of_lines if field != "id" else [])
            if len(matches) > 1:
                raise _two_columns(field, [headers[index] for index in matches])
            if matches:
                found[field] = matches[0]
                break
    return found


def find_header(headers: Sequence[str], field: str, wanted: str, flag: str = "") -> int:
    """`flag` is the one that named the header, if that is not `--column`."""
    matches = [index for index, header in enumerate(headers) if header == wanted] or [
        index for index, header in enumerate(headers) if key(header) == key(wanted)
    ]
    if flag and not matches:
        matches = [i for i, header in enumerate(headers) if bare_key(header) == key(wanted)]
    if len(matches) > 1:
        raise _two_columns(field or "meant", [headers[index] for index in matches])
    if not matches:
        mend = suggestion(wanted, filter(None, headers))
        flag = flag or f"--column {field}"
        raise UnreadableError(f"{flag}: no column is headed {quoted(wanted)}; {mend}")
    return matches[0]


def _two_columns(field: str, headers: list[str]) -> UnreadableError:
    mend = "rename or delete all but one"
    if len(set(headers)) > 1:
        mend = f"choose one with --column {field}=HEADER"
    return UnreadableError(f"the columns {listed(headers)} could each be {field}; {mend}")
