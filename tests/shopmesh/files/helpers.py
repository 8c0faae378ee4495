"""Short ways to read a file's content in tests."""

import io
import re
import shlex
from datetime import datetime
from pathlib import Path
from textwrap import dedent

import pytest
import xlsxwriter

from messages import ShopProfile
from shopmesh.files.jobs import FileError, ReadOptions, parse_jobs

EXAMPLES = Path(__file__).parents[3] / "examples"
HEADER = "id,arrival,due,functions,quantities"
AT = "2026-02-02T08:00:00Z"


def as_bytes(content):
    return content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode()


def read(content, name="jobs.csv", shops=(), default_arrival=None, **options):
    return parse_jobs(
        as_bytes(content),
        name,
        ReadOptions(**options),
        shops=shops,
        default_arrival=default_arrival,
    )


def refusal(content, name="jobs.csv", **options):
    with pytest.raises(FileError) as caught:
        read(content, name, **options)
    return str(caught.value)


def says(found, words):
    return any(words in note for note in found.notes)


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


def steps(job):
    return [(step.function, step.quantity) for step in job.steps]


def shop_with(*functions, timezone="UTC"):
    machine = {"id": "M", "functions": {name: {"units_per_hour": 1} for name in functions}}
    return ShopProfile(id="shop", timezone=timezone, machines=[machine])


def workbook(fill=None, **sheets):
    """A cell is a value, or a value and its number format. `fill` may add to the first sheet."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, code = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(row, column, value, code and book.add_format({"num_format": code}))
        if fill:
            fill(book.worksheets()[0])
    return content.getvalue()


def routes(found):
    return {job.id: steps(job) for job in found.jobs}


def minutes(job):
    """Each step's setup, running and lead time."""
    return [(step.setup_minutes, step.run_minutes, step.lead_hours) for step in job.steps]


def advised_columns(message, header=""):
    """The `--column` flags of a message, as a shell would split them. `header` fills HEADER."""
    flags = re.findall(r"--column ('(?:'\\''|[^'])*'|\w+=(?:HEADER)?)", message)
    pairs = (shlex.split(flag)[0].partition("=") for flag in flags)
    return [{field: header if name == "HEADER" else name} for field, _, name in pairs]


def note_about(found, words):
    return next(note for note in found.notes if words in note and "--" in note)
