"""What the words in a column of statuses say of a job or a step."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum
from functools import lru_cache

from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.tables.headers import key, names
from shopmesh.files.values.cells import read_name, read_yes_or_no


class Status(Enum):
    WAITING = "not begun"
    OPEN = "not finished, and perhaps begun"
    STARTED = "begun"
    FINISHED = "finished"
    CANCELLED = "cancelled"


_WORDS = {
    Status.WAITING: "not started, new, draft, planned, firm planned, firm, scheduled, confirmed,"
    "ready, waiting, awaiting, pending, queued, to do, created, crtd, waiting for components,"
    "waiting for another wo, geplant, angelegt, planifie, a faire, pendiente, planificado, gepland",
    Status.OPEN: "open, opened, active, released, rel, hold, on hold, blocked, stopped, late,"
    "overdue, incomplete, unfinished, not complete, not completed, not done, submitted, approved,"
    "material transferred, offen, aktiv, freigegeben, frei, ouvert, lance, abierto, abierta,"
    "liberado, aperto, aberto, aberta",
    Status.STARTED: "started, in progress, progress, in process, work in progress, wip, running,"
    "in production, paused, partial, partially complete, partially completed, pcnf, in arbeit,"
    "in bearbeitung, begonnen, en cours, en curso, en proceso, in corso, em andamento, bezig",
    Status.FINISHED: "closed, complete, completed, done, finished, ended, shipped, delivered,"
    "invoiced, to close, fulfilled, technically complete, technically completed, teco, clsd, cnf,"
    "dlv, abgeschlossen, erledigt, fertig, beendet, geschlossen, geliefert, tabg, termine,"
    "terminee, cloture, cloturee, ferme, fait, cerrado, cerrada, terminado, terminada, finalizado,"
    "finalizada, completado, hecho, chiuso, completato, concluido, fechado, gereed, afgesloten,"
    "voltooid",
    Status.CANCELLED: "cancelled, canceled, cancel, void, voided, deleted, dlfl, dlt, storniert,"
    "abgebrochen, annule, annulee, cancelado, cancelada, anulado, annullato, geannuleerd",
}
_STATUSES = {word: status for status, words in _WORDS.items() for word in names(words)}
_NUMBER_BEFORE = re.compile(r"^\d+\W+")
_CODES = re.compile(r"[A-Z]{3,4}( +[A-Z]{2,4})+( *\*)?")  # a star stands for codes that did not fit
_REASON_AFTER = re.compile(
    r"(closed|cancell?ed|completed?|open|(?:on )?hold|waiting|awaiting)\b", re.IGNORECASE
)


@lru_cache(maxsize=4096)
def status_of(text: str) -> Status | None:
    """None for a word that is not known. Single letters are not: C may be closed or created."""
    text = _NUMBER_BEFORE.sub("", text[:200])
    if found := _STATUSES.get(key(text)):
        return found
    if _CODES.fullmatch(text) and "NOT" not in text.split():
        # SAP lists every status that an order has reached, as in "REL CNF DLV".
        reached = {_STATUSES.get(key(code)) for code in text.split()}
        return next((status for status in reversed(Status) if status in reached), None)
    opening = _REASON_AFTER.match(text)
    return _STATUSES[key(opening[1])] if opening else None


def status_reader(header: str, finished: Iterable[str]) -> Callable[[object], Status | None]:
    """`finished` are the user's own words. Under a header such as `Closed`, yes and no count."""
    own = {word.casefold() for word in finished}
    if_yes = Status.FINISHED if concepts(header) & {"done", "closed"} else status_of(header)
    if_no = Status.FINISHED if key(header) in ("open", "active") else Status.OPEN

    @lru_cache(maxsize=4096)
    def read(text: str) -> Status | None:
        if text.casefold() in own:
            return Status.FINISHED
        if if_yes:
            with suppress(ValueError):
                return if_yes if read_yes_or_no(text) else if_no
        return status_of(text)

    return lambda cell: read(status_text(cell))


def status_text(cell: object) -> str:
    """A workbook holds the code 90 as 90.0."""
    return read_name(cell) if isinstance(cell, float) and abs(cell) < 1e15 else str(cell)
