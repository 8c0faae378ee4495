"""Turns bytes into text."""

import codecs
import re
from collections.abc import Collection

from shopmesh.files.formats.code_pages import guess_code_page
from shopmesh.files.problems import FileProblem, UnreadableError

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding=["']([\w.-]+)""")
_OPENING_FENCE = re.compile(r"\s*```\w*[ \t]*(?=\n)")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]|^\0{4}")
_SAMPLE_BYTES = 4096


def decode(data: bytes, encoding: str | None, notes: list[str], names: Collection[str] = ()) -> str:
    """The text, with every line end as `\\n`. `names` are words that the file is likely to hold."""
    encoding = _marked(data) or encoding or _wide(data) or _declared(data)
    if not encoding and b"\0" in data[:_SAMPLE_BYTES] and _CONTROL.search(data[:_SAMPLE_BYTES]):
        raise UnreadableError("this is not text or a workbook; export it as CSV or .xlsx")
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise UnreadableError(
            f"{encoding!r} is not an encoding; give --encoding one like utf-8, cp1252 or cp932"
        ) from None
    except UnicodeDecodeError as error:
        if encoding or _is_mostly_utf8(data):
            raise _undecodable(data, error) from None
        text = data.decode(guess_code_page(data, notes, names))
    except UnicodeError:
        raise UnreadableError(f"this is not {encoding} text; give another --encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if fence := _OPENING_FENCE.match(text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    if not text or text.isspace():
        raise UnreadableError("the file is empty; export it again")
    return text


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 with no mark: every other byte of digits and separators is zero."""
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared(data: bytes) -> str | None:
    found = _XML_DECLARATION.match(data)
    # A declaration that can be read byte by byte is wrong if it says UTF-16.
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _is_mostly_utf8(data: bytes) -> bool:
    """Two encodings in one file, which any code page would garble."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _undecodable(data: bytes, error: UnicodeDecodeError) -> UnreadableError:
    line = data[: error.start].count(b"\n") + 1
    cause = (
        f"byte 0x{data[error.start]:02x} is not {error.encoding} text; retype that character, "
        "save the file as UTF-8, or name its encoding with --encoding"
    )
    return UnreadableError(FileProblem(f"line {line}", cause))
