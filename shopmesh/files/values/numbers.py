"""Numbers with either decimal mark, thousands marks and currency signs."""

import math
import re
from functools import lru_cache

from shopmesh.files.options import DecimalMark
from shopmesh.files.values.cells import refuse_sheet_error

_CURRENCY = (
    r"(?:US|CA|AU|NZ|[ACR])?[$€£¥₹₩₺₪]|USD|EUR|GBP|CHF|JPY|INR|CAD|AUD|SEK|DKK|NOK|PLN|kr\.?|zł|Kč"
)
_MONEY = re.compile(rf"^(-?)\s*(?:{_CURRENCY})\s*|\s*(?:{_CURRENCY})$")
_SPACED_GROUPS = re.compile(r"[-+]?\d{1,3}(?:[ '\u2019\u00a0\u202f\u2009]\d{3})+(?=[.,]|$)")
_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_ALIKE = str.maketrans("23456789", "11111111")
_LONGEST = 400
_PLAIN = {"point": re.compile(r"\d{1,15}(\.\d+)?"), "comma": re.compile(r"\d{1,15}(,\d+)?")}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are the Indian way: 12,34,567.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    )
    whole = rf"(?:{grouped}|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _spelling(r"\.", ","),
    "comma": _spelling(",", r"\."),
}


def possible_marks(text: str) -> tuple[DecimalMark, ...]:
    """The decimal marks under which this is a number: both for `1,234`, one for `1,5`."""
    return _marks_of_pattern(text[:_LONGEST].translate(_ALIKE))


@lru_cache(maxsize=10_000)
def _marks_of_pattern(pattern: str) -> tuple[DecimalMark, ...]:
    bare = _bare(pattern)
    return tuple(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(bare))


def read_number(cell: object, mark: DecimalMark) -> float:
    if isinstance(cell, str):
        if len(cell) <= 15 and cell.isdecimal():
            return float(cell)
        if _PLAIN[mark].fullmatch(cell):
            return float(cell.replace(",", "."))
        if len(cell) > _LONGEST:
            raise ValueError("too long for a number; write it like 1500")
        if not cell:
            raise ValueError("empty; fill in a number")
        bare = _bare(cell)
        if _SPELLINGS[mark].fullmatch(bare):
            decimal, thousands = (".", ",") if mark == "point" else (",", ".")
            return _finite(bare.replace(thousands, "").replace(decimal, "."))
        refuse_sheet_error(cell)
        if possible_marks(cell):
            raise ValueError(f"not a number with a decimal {mark}, as the others are; retype it")
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        return _finite(cell)
    raise ValueError(f"not a number; write it like 1500 or {'2.5' if mark == 'point' else '2,5'}")


def write_number(number: float) -> str:
    """Reads back the same under any rule: 1.234 gains a zero, so it cannot mean 1234."""
    text = repr(float(number)).removesuffix(".0")
    return f"{text}0" if "." in text and len(possible_marks(text)) > 1 else text


def _finite(value: str | float) -> float:
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("not a finite number; write it like 1500")
    return number


def _bare(text: str) -> str:
    """Without its currency sign, and without the thousands marks that can mean nothing else."""
    text = text.translate(_SIGNS)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    text = _MONEY.sub(lambda found: found[1] or "", text)
    if groups := _SPACED_GROUPS.match(text):
        return re.sub(r"[^-+\d]", "", groups[0]) + text[groups.end() :]
    return text
