import gzip
import io
import json
import zipfile
from datetime import date, datetime

import pytest

from shopmesh.files import limits
from shopmesh.files.jobs import FileError, read_jobs
from tests.shopmesh.files.helpers import (
    AT,
    HEADER,
    read,
    refusal,
    says,
    shop_with,
    steps,
    utc,
    workbook,
)

JOB = {"id": "J1", "arrival": AT, "steps": [{"function": "Cut", "quantity": 2}]}
HEADERS = HEADER.split(",")
ENTITY = '<!DOCTYPE log [<!ENTITY name "Cut">]>'


def with_functions(names, encoding):
    rows = (f"J{number},{AT},,{name},1" for number, name in enumerate(names.split()))
    return "\n".join([HEADER, *rows]).encode(encoding)


def functions(content, **options):
    return " ".join(job.steps[0].function for job in read(content, **options).jobs)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Fräsen 切割", "utf-16"),
        ("Fräsen 切割", "utf-16-be"),
        ("Fräsen 切割", "utf-32"),
        ("Fräsen Schweißen", "cp1252"),
        ("Резка Гибка Сварка Покраска Упаковка Сверление Шлифовка Фрезеровка Сборка", "cp1251"),
        ("切断 曲げ 溶接 穴あけ", "cp932"),
    ],
)
def test_the_encoding_is_worked_out(names, encoding):
    assert functions(with_functions(names, encoding)) == names


def test_an_unclear_code_page_is_settled_by_the_flag_or_by_the_shops_names():
    content = with_functions("切割 折弯 焊接 喷涂", "gb18030")
    assert "--encoding gb18030 for '" in refusal(content)
    assert functions(content, encoding="gbk") == "切割 折弯 焊接 喷涂"
    assert functions(content, shops=[shop_with("焊接")]) == "切割 折弯 焊接 喷涂"
    assert "'klingon' is not an encoding" in refusal(content, encoding="klingon")


def test_one_stray_byte_in_utf8_is_found():
    content = with_functions("Fräsen Prüfen", "utf-8") + f"\nJ9,{AT},,Lö,1".encode("cp1252")
    assert "line 4: byte 0xf6" in refusal(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        (b"\x7fELF\x02\x01\x00" * 9, "not text or a workbook"),
        (gzip.compress(HEADER.encode())[:-9], "damaged or cut short"),
        (workbook(Jobs=[HEADERS])[:-90], "damaged or cut short"),
        (b"<html><table></table></html>", "not an XES log"),
        (b'{"id": "a", "machines": []}', "this is a shop's profile"),
    ],
    ids=range(8),
)
def test_a_file_of_the_wrong_kind_is_named_for_what_it_is(content, cause):
    assert cause in refusal(content)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(FileError, match=r"absent\.csv: cannot be opened"):
        read_jobs(tmp_path / "absent.csv")


@pytest.mark.parametrize("value", [JOB, [JOB], {"orders": [JOB], "tags": []}])
def test_json_holds_a_job_a_list_or_a_named_list_whatever_the_files_name(value):
    assert steps(read(json.dumps(value, indent=1), "export.txt").jobs[0]) == [("Cut", 2)]


def test_unknown_keys_of_a_job_do_not_make_it_a_step_log():
    found = read(json.dumps(JOB | {"name": "Flyer", "machine": "any"}), "job.json")
    assert (steps(found.jobs[0]), found.notes) == ([("Cut", 2)], ["Not used: 'name', 'machine'."])


def test_a_broken_line_of_json_spoils_only_itself():
    text = "\n".join([json.dumps(JOB), "{oops", json.dumps(JOB | {"id": "J2"})])
    found = read(text, "jobs.jsonl", skip_bad=True)
    assert ([job.id for job in found.jobs], found.skipped[0].place) == (["J1", "J2"], "line 2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"[{json.dumps(JOB)},]", "remove the comma after the last item"),
        ('{"id": "J1", "id": "J2"}', "the key 'id' stands twice"),
        (json.dumps(JOB | {"steps": [{"function": "Cut"}]}), "step 1 has no quantity"),
        (json.dumps(JOB | {"steps": []}), "between 1 and 1,000 steps"),
        (json.dumps(JOB).replace("2}", "true}"), "not a number"),
        (json.dumps(JOB).replace("2}", "NaN}"), "not a finite number"),
        (json.dumps(JOB | {"shops": []}), "column 'shops'"),
        (json.dumps(JOB | {"profit": 5}), "not a value for each shop"),
        ("[1]", "is not a job"),
    ],
)
def test_faulty_json_is_explained(text, cause):
    assert cause in refusal(text, "jobs.json")


def test_a_workbook_gives_what_its_cells_show():
    day, midnight = (date(2026, 2, 4), "yyyy-mm-dd"), (date(2026, 2, 4), "yyyy-mm-dd hh:mm")
    arrival = datetime.fromisoformat("2026-02-02T08:10:01"), "dd/mm/yyyy hh:mm"
    rows = [HEADERS, [(123, "00000"), arrival, day, "Cut", 1.5], [123, arrival, midnight, "Cut", 2]]
    first, second = read(workbook(Jobs=rows)).jobs
    assert (first.id, second.id, first.arrival) == ("00123", "123", utc("2026-02-02T08:10:01"))
    assert (first.due, second.due) == (utc("2026-02-04T23:59:59"), utc("2026-02-04T00:00"))


@pytest.mark.parametrize(("result", "cause"), [("#N/A", "spreadsheet's error"), ("", "no result")])
def test_a_failed_formula_is_not_taken_for_an_empty_cell(result, cause):
    rows = [HEADERS, ["J1", AT, None, "Cut", 1]]
    content = workbook(lambda sheet: sheet.write_formula("C2", "=B2+1", None, result), Jobs=rows)
    assert cause in refusal(content)


def test_a_merged_cell_serves_each_of_its_rows():
    rows = [["case", "activity", "end"], [None, "Cut", AT], [None, "Bind", AT]]
    content = workbook(lambda sheet: sheet.merge_range("A2:A3", "J1"), Log=rows)
    assert steps(read(content).jobs[0]) == [("Cut", 1), ("Bind", 1)]


def test_the_sheet_with_a_table_is_found_and_two_need_the_flag():
    may, june = ([HEADERS, [name, AT, None, "Cut", 1]] for name in ("M1", "J1"))
    assert says(read(workbook(Notes=[["Read me"]], May=may)), "Only the sheet 'May'")
    both = workbook(May=may, June=june)
    assert "choose with --sheet" in refusal(both)
    assert read(both, sheet="june").jobs[0].id == "J1"


def test_xml_entities_are_refused_in_a_log_and_in_a_workbook():
    assert "XML entities" in refusal(f'<?xml version="1.0"?>{ENTITY}<log>&name;</log>', "a.xes")
    content = io.BytesIO(workbook(Jobs=[HEADERS]))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/extra.xml", f"{ENTITY}<log/>")
    assert "XML entities" in refusal(content.getvalue())


def test_size_and_unpacked_size_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "JOB_FILE_BYTES", limits.MEGABYTE)
    large = b" " * (limits.MEGABYTE + 1)
    (tmp_path / "large.csv").write_bytes(large)
    with pytest.raises(FileError, match="larger than the limit of 1 MB"):
        read_jobs(tmp_path / "large.csv")
    assert "unpacks to more than the limit" in refusal(gzip.compress(large))
    book = workbook(Jobs=[[f"{number}{'x' * 30_000}"] for number in range(40)])
    assert "unpacks to more than the limit" in refusal(book)


def test_nesting_width_and_far_cells_are_limited():
    assert "nests deeper" in refusal("[" * 100_000 + "]" * 100_000, "jobs.json")
    assert read(json.dumps(JOB | {"note": '\\"' + "[" * 99 + "]" * 99}), "jobs.json").jobs
    assert "nests deeper" in refusal("<log>" + "<list>" * 40, "jobs.xes")
    assert "limit of 1,000 columns" in refusal(HEADER + ",x" * 1_000)
    far = workbook(lambda sheet: sheet.write("ZZ1000000", 1), Jobs=[HEADERS])
    assert "limit of 50,000,000 cells" in refusal(far)
