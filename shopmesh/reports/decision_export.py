"""Decisions as the rows of a spreadsheet."""

from collections.abc import Iterable, Iterator

from messages.decision_events import BatchRouted, DecisionEvent
from messages.notice_events import NoticeEvent

_FIELDS = ("batch", "shop", "profit", "expected", "promised", "on_time_chance", "reason")
HEADERS = ("time", "job", "decision", *_FIELDS, "earliest", "why")


def decision_rows(events: Iterable[DecisionEvent]) -> Iterator[list[object]]:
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
