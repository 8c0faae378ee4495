"""Works out the code page of text that is not Unicode, or says that it cannot."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from charset_normalizer import from_bytes

from shopmesh.files.problems import FileProblem, UnreadableError, quoted

_WESTERN = "cp1252"
# The letters beyond ASCII of the languages that each Latin code page serves. They tell these
# pages apart on the few words that a table holds, where statistics of running text cannot.
_ALPHABETS = {
    _WESTERN: (
        "äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åæøé", "åäöé",
        "áéíóúýþæðö",
    ),
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüâ\u0307",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp850": ("äöüßé", "àâçéèêëîïôùûü", "áéíñóúü"),
    "mac_roman": ("äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúü"),
}  # fmt: skip
_OTHER_SCRIPTS = (
    "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874",
)  # fmt: skip
_FIELD = re.compile(rb'[^\r\n\t,;"<>]+')
_FOREIGN_BYTE = re.compile(rb"[\x80-\xff]")
_SIGN_IN_WORD = re.compile(r"[^\W\d_][^\w\s\x00-\x7f\u2013\u2014\u2019\u00b4\u00b7][^\W\d_]")
_RUN_OF_ACCENTS = re.compile(r"[^\x00-\x7f\s]{4}|\b[^\W\x00-\x7f]{2,3}\b")
_KANA = re.compile(r"[\u3041-\u30fa].*[\u3041-\u30fa]", re.DOTALL)
# On less than this, the statistics take Chinese for Korean.
_BYTES_FOR_STATISTICS = 40
_SAMPLE_FIELDS = 500


def guess_code_page(data: bytes, notes: list[str], names: Collection[str]) -> str:
    sample = _foreign_fields(data)
    readings = {
        page: sample.decode(page, "replace")
        for page in (*_ALPHABETS, *_OTHER_SCRIPTS)
        if _decodes(data, page)
    }
    known = [name for name in names if not name.isascii()]
    likely = (
        [page for page, text in readings.items() if any(name in text for name in known)][:1]
        or _latin_pages(readings)
        or _detected_pages(sample, readings)
    )
    if len({readings[page] for page in likely}) != 1:
        is_latin = any(page in _ALPHABETS for page in likely)
        choices = likely if is_latin else [*likely, *_OTHER_SCRIPTS, _WESTERN, "cp1250"]
        raise _undecided(data, {page: readings[page] for page in choices if page in readings})
    notes.append(
        f"The text is not UTF-8. It was read as {likely[0]}, which gives "
        f"{quoted(readings[likely[0]].splitlines()[0])}; if that is wrong, give --encoding."
    )
    return likely[0]


def _foreign_fields(data: bytes) -> bytes:
    """The fields that are not plain ASCII, one to a line."""
    fields: dict[bytes, None] = {}
    for field in _FIELD.finditer(data):
        if not field[0].isascii():
            fields[field[0].strip()[:1000]] = None
            if len(fields) == _SAMPLE_FIELDS:
                break
    return b"\n".join(fields)


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _latin_pages(readings: dict[str, str]) -> list[str]:
    """Western text is by far the most common, so it wins whenever it spells a language."""
    wordlike = {
        page: text
        for page, text in readings.items()
        if page in _ALPHABETS and not (_SIGN_IN_WORD.search(text) or _RUN_OF_ACCENTS.search(text))
    }
    fitting = [page for page, text in wordlike.items() if _fits(text, _ALPHABETS[page])]
    if _WESTERN in fitting:
        return [_WESTERN]
    # Names from several Western countries fit no one alphabet.
    return [_WESTERN, *fitting] if _WESTERN in wordlike else fitting


def _fits(text: str, alphabets: Iterable[str]) -> bool:
    letters = {
        character
        for character in set(text.lower())
        if not character.isascii() and unicodedata.category(character) in ("Ll", "Lo", "Lm", "No")
    } - set("µ²³½¼¾")
    return any(letters <= set(alphabet) for alphabet in alphabets)


def _detected_pages(sample: bytes, readings: dict[str, str]) -> list[str]:
    """The pages of other scripts that charset-normalizer finds about equally likely."""
    if _KANA.search(readings.get("cp932", "")):
        return ["cp932"]
    pages = [page for page in _OTHER_SCRIPTS if page in readings]
    if not pages or len(sample) < _BYTES_FOR_STATISTICS:
        return []
    matches = list(from_bytes(sample, cp_isolation=pages))
    return [
        match.encoding
        for match in matches
        if match.encoding in readings
        and match.chaos <= matches[0].chaos + 0.02
        and match.coherence >= matches[0].coherence - 0.1
    ]


def _undecided(data: bytes, readings: dict[str, str]) -> UnreadableError:
    first = _FOREIGN_BYTE.search(data)
    line = data[: first.start() if first else 0].count(b"\n") + 1
    # The field on which the readings differ most is the one to choose by.
    fields = zip(*(text.split("\n") for text in readings.values()), strict=False)
    telling = max(fields, key=lambda spellings: len(set(spellings)), default=())
    choices = ", ".join(
        f"--encoding {page} for {quoted(text)}"
        for page, text in zip(readings, telling, strict=True)
    )
    cause = "the text is not UTF-8, and its code page is unclear; save it as UTF-8, or give "
    return UnreadableError(FileProblem(f"line {line}", cause + (choices or "--encoding")))
