"""What a header speaks of, word by word: `Est_Setup_Hrs` is a plan, a setup and hours.

Systems build their headers from a few words in any order, so a rule over words reads more of them
than a list could. A word that is not known here keeps a header from matching any rule.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_WORDS = {
    "job": "job order wo mo",
    "step": "step op opr oper operation operations routing task activity process",
    "sequence": "seq sequence",
    "assembly": "asm assembly subassembly",
    "number": "no num nbr nr number",
    "code": "id code",
    "name": "name type",
    "text": "desc descr description text",
    "centre": "centre machine mach",
    "plan": "est estimate estimated plan planned sched scheduled expected std standard target "
    "budget budgeted quoted",
    "actual": "act actual real elapsed",
    "left": "rem remaining left balance outstanding open",
    "done": "complete completed completion comp done finished produced made good confirmed yield",
    "closed": "closed close",
    "make": "make build manufacture produce input",
    "quantity": "qty quantity",
    "required": "req reqd required requested need needed wanted",
    "due": "due promise promised deadline",
    "entered": "entered entry create created ordered booked opened placed",
    "start": "start started starting begin",
    "end": "end ended ending finish",
    "date": "date dt",
    "time": "time",
    "duration": "duration dur",
    "status": "status",
    "setup": "setup set changeover makeready",
    "run": "run running runtime prod production processing machining work",
    "labour": "labor labour",
    "lead": "lead leadtime outside vendor subcontract",
    "each": "each ea per cycle piece pc unit",
    "total": "total",
    "hours": "h hs hr hrs hour hours stunden heures horas ore uren",
    "minutes": "min mins minute minutes minuten minutos minuti",
    "seconds": "s sec secs second seconds sek sekunden",
    "days": "d day days tage jours dias giorni dagen",
    "weeks": "wk wks week weeks wochen",
    "": "the of to in on at by for head header dtl calculated short system",
}
_CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}
_PHRASES = {
    r"(work|works|shop|prod|production|manufacturing|mfg) order(?!s)": "order",
    r"work orders|workorder ids": "step",
    r"work ?(center|centre|ctr|cntr|station)|wc( vendor)?|resource (group|grp)": "centre",
    r"(oper|op|operation) act(?! \w)": "step",
    r"set up|make ready": "setup",
    r"(lot|batch|order) size": "make qty",
    r"(ship|deliver) by": "due",
    r"days out": "lead days",
    r"per (part|item)": "each",
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_ENDING = re.compile(r"(?<=\w)(\(s\)|['\u2019]s\b)")  # whose s is no second
_TABLE_NAME = re.compile(r"[A-Z][a-z]+[A-Z][a-z]+_(?=[A-Z])|\w+\.(?=[A-Za-z]{2})")

UNKNOWN = "?"
MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": 1440.0, "weeks": 10080.0}


class Rule(NamedTuple):
    """A header that speaks of all of `needs`, and of nothing else but `allows`."""

    needs: frozenset[str]
    allows: frozenset[str]

    def matches(self, header: str) -> bool:
        readings = [header]
        if (table := _TABLE_NAME.match(header)) and concepts(table[0]) <= {"job", "step"}:
            readings.append(header[table.end() :])
        return any(self.needs <= concepts(text) <= self.needs | self.allows for text in readings)


def rules(needs: str, allows: str = "") -> tuple[Rule, ...]:
    """A rule for each group of concepts between commas, best first."""
    allowed = frozenset(allows.split())
    return tuple(Rule(frozenset(group.split()), allowed) for group in needs.split(","))


@lru_cache(maxsize=4096)
def concepts(header: str) -> frozenset[str]:
    plain = unicodedata.normalize("NFKD", _ENDING.sub("", header[:200]).replace("#", " no "))
    text = " ".join(_WORD.findall("".join(c for c in plain if not unicodedata.combining(c))))
    for phrase, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})\b", word, text.lower())
    return frozenset(_CONCEPTS.get(word, UNKNOWN) for word in text.split()) - {""}


def unit_of(text: str) -> str | None:
    """The one unit of time that a header names: `minutes` for `Duration (min)`."""
    units = concepts(text) & MINUTES_IN.keys()
    return next(iter(units)) if len(units) == 1 else None
