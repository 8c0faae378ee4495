"""Each example gives the same result however it is saved."""

import csv
import gzip
import io

import pytest

from shopmesh.files.profiles import parse_profiles
from shopmesh.files.writing import table_bytes
from tests.shopmesh.files.helpers import EXAMPLES, read

ROWS_KEPT = 40


def saved_as_text(text):
    yield text.encode("utf-8-sig")
    yield text.replace("\n", "\r\n").encode("utf-16")
    yield text.replace("\n", "\r").rstrip().encode()
    yield f"# Geprüft\n{text}\n\n".encode("cp1252")
    yield gzip.compress(text.encode())


def saved_as_table(text):
    header, *rows = csv.reader(text.splitlines())
    yield from saved_as_text(text)
    yield table_bytes(".xlsx", header, rows)
    for separator, table in (
        (";", [["Export", "2 March"], [], header, *rows, [""] * len(header), ["Total", "9"]]),
        ("\t", [[f" {name.upper().replace('_', ' ')} " for name in header], *rows]),
        ("|", [["", *reversed(row), ""] for row in (header, *rows)]),
    ):
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
            content = io.StringIO()
            csv.writer(content, delimiter=separator, quoting=quoting).writerows(table)
            yield content.getvalue().encode()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.csv")), ids=lambda path: path.name)
def test_a_job_file(path):
    text = "".join(path.read_text().splitlines(keepends=True)[:ROWS_KEPT])
    clean = read(text).jobs
    assert clean
    for content in saved_as_table(text):
        assert read(content).jobs == clean


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("shops/*")), ids=lambda path: path.name)
def test_a_profile(path):
    clean = parse_profiles(path.read_bytes(), path.name)
    for content in (saved_as_table if path.suffix == ".csv" else saved_as_text)(path.read_text()):
        assert parse_profiles(content, path.name) == clean
