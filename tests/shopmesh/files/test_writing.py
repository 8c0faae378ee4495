import csv
import json
import zipfile
from datetime import datetime

import pytest
from python_calamine import CalamineWorkbook

from messages.errors import InputError
from shopmesh.files.writing import check_writable, write_table
from tests.shopmesh.files.helpers import utc

NOON = utc("2026-02-03T12:00")


def test_ascii_is_plain_csv_with_rfc_3339_times(tmp_path):
    write_table(tmp_path / "trace", ["job", "end", "operator", "cost"], [["J1", NOON, None, -2.5]])
    assert (tmp_path / "trace").read_bytes() == (
        b"job,end,operator,cost\r\nJ1,2026-02-03T12:00:00Z,,-2.5\r\n"
    )


def test_other_text_gets_the_mark_that_spreadsheets_need(tmp_path):
    write_table(tmp_path / "a.csv", ["job"], [["Fräsen"]])
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_no_cell_of_a_csv_file_starts_a_formula(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1"]
    write_table(tmp_path / "a.csv", ["=head"], [[text] for text in texts])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [[f"'{text}"] for text in ("=head", *texts)]


def test_a_workbook_holds_text_as_text_and_times_as_dates(tmp_path):
    path = tmp_path / "a.xlsx"
    write_table(path, ["job", "id", "end", "cost"], [["=1+1", "007", NOON, 2.5]])
    with CalamineWorkbook.from_path(path) as book:
        assert book.get_sheet_by_index(0).to_python() == [
            ["job", "id", "end (UTC)", "cost"],
            ["=1+1", "007", datetime.fromisoformat("2026-02-03T12:00"), 2.5],
        ]
    with zipfile.ZipFile(path) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")


def test_json_keeps_values_as_they_are(tmp_path):
    write_table(tmp_path / "a.json", ["job", "shops", "end"], [["=1+1", ["a", "b"], NOON]])
    assert json.loads((tmp_path / "a.json").read_text()) == [
        {"job": "=1+1", "shops": ["a", "b"], "end": "2026-02-03T12:00:00Z"}
    ]


def test_a_table_that_cannot_be_written_spoils_no_older_file(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_text("older")
    with pytest.raises(InputError, match=r"write a \.csv file"):
        write_table(path, ["job"], [["x" * 40_000]])
    assert path.read_text() == "older"


@pytest.mark.parametrize(
    ("name", "cause"), [("a.xls", "not written"), ("absent/a.csv", "no folder"), (".", "a folder")]
)
def test_a_bad_path_is_refused_before_any_work(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
