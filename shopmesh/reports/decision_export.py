"""Decisions as the rows of a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence

from messages.decision_events import BatchRouted, DecisionEvent
from messages.notice_events import NoticeEvent

_FIELDS = ("batch", "shop", "profit", "expected", "promised", "on_time_chance", "reason")
_OF_JOB = ("product", "quantity", "release", "priority", "destination")
_MOST_ATTRIBUTES = 200
_HEADERS = ("time", "job", "decision", *_FIELDS, "earliest", "why")


def decision_table(events: Sequence[DecisionEvent]) -> tuple[list[str], list[list[object]]]:
    """The headers and rows. The jobs' own fields and attributes follow, where any job has them."""
    rows = [(row, _job_cells(event)) for event in events for row in _rows([event])]
    own = list(dict.fromkeys(name for _, cells in rows for name in cells))
    own = [name for name in _OF_JOB if name in own] + [n for n in own if n not in _OF_JOB]
    own = own[: len(_OF_JOB) + _MOST_ATTRIBUTES]
    return [*_HEADERS, *own], [[*row, *map(cells.get, own)] for row, cells in rows]


def _job_cells(event: DecisionEvent) -> dict[str, object]:
    if (job := getattr(event.data, "job", None)) is None:
        return {}
    cells: dict[str, object] = job.model_dump(include=set(_OF_JOB))
    for name, value in (job.attributes or {}).items():
        cells[f"attribute {name}" if name in (*_HEADERS, *_OF_JOB) else name] = value
    return cells


def _rows(events: Iterable[DecisionEvent]) -> Iterator[list[object]]:
    """One for each event that concerns a job. A cell is empty where its type has no such field."""
    for event in events:
        if not isinstance(event, BatchRouted | NoticeEvent):
            data = vars(event.data)
            yield [
                *(event.time, event.subject, event.type.rpartition(".")[2]),
                *map(data.get, _FIELDS),
                data.get("earliest"),
                data.get("explanation") or data.get("detail"),
            ]
