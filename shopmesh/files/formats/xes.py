"""Lays out the events of an XES log as rows, as process-mining tools do when they export CSV."""

import sys
from typing import Any
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from shopmesh.files import limits
from shopmesh.files.formats.json_rows import RecordRows
from shopmesh.files.formats.json_text import TOO_DEEP
from shopmesh.files.options import Progress
from shopmesh.files.problems import FileProblem, UnreadableError, quoted
from shopmesh.files.values.cells import Grid
from shopmesh.text import counted

ENTITIES = "declares XML entities, which are refused; export it again without its DOCTYPE"


def read_xes(text: str, progress: Progress | None) -> Grid:
    parser: Any = create_parser(forbid_entities=True, forbid_external=True)
    log = _LogHandler(parser)
    parser.setContentHandler(log)
    text = text.lstrip(" \t\n") if text.lstrip()[:5] == "<?xml" else text
    try:
        for done in range(0, len(text), limits.MEGABYTE):
            if progress:
                progress("splitting rows", done / len(text))
            parser.feed(text[done : done + limits.MEGABYTE])
        parser.close()
    except DefusedXmlException:
        raise UnreadableError(ENTITIES) from None
    except SAXParseException as error:
        cause = f"not well-formed XML ({error.getMessage()}); export it again"
        raise UnreadableError(FileProblem(f"line {error.getLineNumber()}", cause)) from None
    grid = log.rows.grid("XES", "line")
    if log.empty_traces:
        grid.notes.append(f"Left out {counted(log.empty_traces, 'trace')} with no events.")
    return grid


class _LogHandler(ContentHandler):
    """Keeps the attributes of traces and events; those nested in other attributes are remarks."""

    def __init__(self, parser: Any) -> None:
        super().__init__()
        self.rows = RecordRows()
        self.empty_traces = 0
        self._parser = parser
        self._open: list[str] = []
        self._trace: dict[str, object] = {}
        self._events: list[tuple[int, dict[str, object]]] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        tag = name.rpartition(":")[2]
        if not self._open and tag != "log":
            raise UnreadableError(
                f"this is XML or HTML that starts with {quoted(tag)}, not an XES log; "
                "save the table as CSV or .xlsx"
            )
        if len(self._open) == limits.NESTING:
            raise UnreadableError(TOO_DEEP)
        parent = self._open[-1] if self._open else ""
        self._open.append(tag)
        if tag == "event":
            self._events.append((self._parser.getLineNumber(), {}))
        elif parent == "event" and self._events and "key" in attrs:
            self._events[-1][1][attrs["key"]] = _value(tag, attrs)
        elif parent == "trace" and "key" in attrs:
            self._trace[f"case:{attrs['key']}"] = _value(tag, attrs)

    def endElement(self, name: str) -> None:  # noqa: N802
        tag = self._open.pop()
        if tag in ("trace", "log"):
            self.empty_traces += tag == "trace" and not self._events
            for line, event in self._events:
                self.rows.add(line, self._trace | event)
            self._trace, self._events = {}, []


def _value(tag: str, attrs: AttributesImpl) -> object:
    text = sys.intern(attrs.get("value", ""))
    try:
        return float(text) if tag == "float" else text
    except ValueError:
        return text
