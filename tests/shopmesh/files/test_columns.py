"""A column is judged by its values too, and the advice about it works when followed."""

import json

import pytest

from shopmesh.files.page_wording import without_flags
from tests.shopmesh.files.helpers import (
    AT,
    HEADER,
    advised_columns,
    minutes,
    note_about,
    read,
    refusal,
    routes,
    says,
    steps,
    utc,
    workbook,
)

NOW = utc("2026-05-11T09:00")
TIMES = "2026-05-04 08:00,2026-05-04 09:00"


def book(content, **options):
    return read(content, default_arrival=NOW, **options)


@pytest.mark.parametrize("name", ["Operation short text", "Work Center"])
def test_an_operation_that_is_a_number_is_the_step(name):
    found = book(f"Order,Operation,{name},Qty\nA,0020,Fold,5\nA,0010,Cut,5")
    assert routes(found) == {"A": [("Cut", 5), ("Fold", 5)]}
    assert found.columns["step"] == "Operation"


def test_the_codes_of_operations_stay_functions():
    found = read(f"Job,Operation,Machine,Start,End\nA,4711,M1,{TIMES}")
    assert routes(found) == {"A": [("4711", 1)]}


@pytest.mark.parametrize("real", ["Op Description", "Workstation"])
def test_a_weak_header_loses(real):
    found = book(f"Job,Name,{real},Qty\nA,Ada Ltd,Cut,5\nA,Ada Ltd,Fold,5\nB,Bo,Cut,1")
    assert found.columns["activity"] == real


def test_an_empty_column_does_not_decide_the_shape():
    assert routes(book("Job,Routing,Operation,Qty\nA,,Cut,5")) == {"A": [("Cut", 5)]}


def test_a_machine_of_numbers_is_doubted():
    timed = read(f"Job,Operation,Machine,Work Center,Start,End\nA,Cut,12.5,G1,{TIMES}")
    assert timed.reports[0].machine == "G1"
    text = f"Job,Operation,Machine,Work Center,Start,End\nA,Cut,12,G1,{TIMES}"
    (columns,) = advised_columns(note_about(read(text), "holds numbers"))
    assert read(text, columns=columns).reports[0].machine == "G1"


def test_a_flag_is_no_arrival():
    text = "Job,Released,Operation,Qty\nA,Y,Cut,5\nB,N,Cut,6"
    assert "'Released' was first taken for the arrival" in refusal(text)
    assert "--now" in refusal(text)
    assert book(text).without_arrival == {"A", "B"}


@pytest.mark.parametrize("words", [("start", "complete"), ("Beginn", "Ende")])
@pytest.mark.parametrize("header", ["Kind", "Status"])
def test_starts_and_completions_are_known_by_their_words(header, words):
    start, end = words
    found = read(f"""
        Job,Operation,{header},Time
        A,Cut,{start},2026-05-04 08:00
        A,Fold,{start},2026-05-04 08:30
        A,Cut,{end},2026-05-04 09:00
    """)
    assert (routes(found), found.jobs[0].completed) == ({"A": [("Cut", 1), ("Fold", 1)]}, None)


def test_a_log_whose_status_is_that_of_the_moment_keeps_every_event():
    found = read("""
        Case,Activity,Timestamp,Status
        A,Enter,2026-05-04 08:00,New
        A,Check,2026-05-04 09:00,In Progress
        A,Send,2026-05-04 10:00,Closed
    """)
    assert (len(found.reports), found.jobs[0].completed) == (3, utc("2026-05-04T10:00"))


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        ("Actual start date,Actual start time,Actual finish date,Actual finish time", {}),
        ("Startdatum,Startzeit,Enddatum,Endzeit", {"start": "Startzeit", "end": "Endzeit"}),
        ("Startdatum,Startzeit,Enddatum,Endzeit", {"start": "Startdatum", "end": "Enddatum"}),
        ("Alku pv,Alku klo,Loppu pv,Loppu klo", {"start": "Alku klo", "end": "Loppu klo"}),
        ("D1,T1,D2,T2", {"start": "T1", "start_date": "D1", "end": "T2", "end_date": "D2"}),
    ],
)
def test_a_date_and_its_time_in_two_columns(headers, columns):
    text = f"Job,Operation,{headers}\nA,Cut,18.05.2026,22:00,19.05.2026,02:00"
    (job,) = read(text, columns=columns).jobs
    assert (job.arrival, job.completed) == (utc("2026-05-18T22:00"), utc("2026-05-19T02:00"))


def test_a_time_whose_date_is_not_found_asks_for_it():
    text = "Tag,Job,Operation,Bis\n18.05.2026,A,Cut,22:00"
    (columns,) = advised_columns(refusal(text, columns={"end": "Bis"}), "Tag")
    assert read(text, columns={"end": "Bis"} | columns).jobs[0].completed.day == 18


def test_a_job_that_ends_before_it_arrives_is_refused_and_one_begun_early_is_noted():
    text = "Job,Order Date,Operation,Completed\nA,2026-05-20,Cut,2026-05-04"
    assert "row 2" in refusal(text)
    (columns,) = advised_columns(refusal(text))
    assert says(read(text, columns=columns), "Completed at the moment of arrival: 1 job")
    early = read(f"Job,Received,Operation,Start,End\nA,2026-05-04 08:30,Cut,{TIMES}")
    assert says(early, "Work starts before the arrival in 1 job, such as 'A' in row 2")


@pytest.mark.parametrize("header", ["Completion Date", "Finish Date", "Closed Date"])
def test_a_step_ends_at_the_end_of_its_date(header):
    found = read(f"Job,Received,Operation,{header}\nA,2026-05-04 09:30,Cut,2026-05-04")
    assert found.jobs[0].completed == utc("2026-05-04T23:59:59")


@pytest.mark.parametrize("dates", [None, "day-first", "month-first"])
def test_each_column_may_have_its_own_order_of_dates(dates):
    rows = "A,20/04/2026,05/04/2026,Cut,1\nB,02/05/2026,05/19/2026,Cut,1"
    found = read(f"{HEADER}\n{rows}", dates=dates, skip_bad=True)
    days = [f"{job.arrival:%d %b} to {job.due:%d %b}" for job in found.jobs]
    assert days == ["20 Apr to 04 May", "02 May to 19 May"]


def test_skipping_does_not_pass_an_order_of_dates_that_the_file_contradicts():
    rows = "A,05/04/2026,,Cut,1\nB,05/19/2026,,Cut,1"
    assert "--dates month-first" in refusal(f"{HEADER}\n{rows}", dates="day-first", skip_bad=True)


@pytest.mark.parametrize("cell", ['[{""op"": ""Cut""}]', "[{'op': 'Cut'}]", '{""Cut"": 2}'])
def test_a_list_of_objects_in_a_cell_is_not_split_at_its_commas(cell):
    assert "holds objects" in refusal(f'Job,Received,Routing,Qty\nA,{AT},"{cell}",5')


def test_a_line_break_in_a_name_is_a_space():
    found = book(workbook(Jobs=[["Job", "Operation", "Qty"], ["A", "Die\ncut", 5]]))
    assert routes(found) == {"A": [("Die cut", 5)]}


def test_a_missing_column_is_looked_for_among_all_the_headers():
    extra = ",".join(f"Extra {letter}" for letter in "abcdefghijklmnop")
    text = f"Job,{extra},Bewerking,Qty\nA{',' * 17}Cut,5"
    message = refusal(text, default_arrival=NOW)
    assert "'Bewerking'" in message
    (columns,) = advised_columns(message, "Bewerking")
    assert routes(book(text, columns=columns)) == {"A": [("Cut", 5)]}


def test_headers_that_merely_resemble_a_field_get_no_hint():
    found = book("Job,Order,Source,Operation,Qty,Unit Cost\nA,7731,Phone,Cut,5,2.5")
    assert not says(found, "--column")


@pytest.mark.parametrize(
    ("header", "cells", "is_used"),
    [
        ("Folge", ("1", "2"), lambda found: "step" in found.columns),
        ("Zustand", ("erledigt", "erledigt"), lambda found: not found.open_jobs()),
        ("Phase X", ("Closed", "Closed"), lambda found: not found.open_jobs()),
        ("Run Time", ("5", "7"), lambda found: minutes(found.jobs[0])[1] == (None, 7, None)),
        ("Rüstzeit (Std)", ("5", "7"), lambda found: found.jobs[0].steps[0].setup_minutes),
        ("Bob's hours", ("1", "3"), lambda found: minutes(found.jobs[0])[0] == (None, 60, None)),
        ("Priority", ("3", "3"), lambda found: found.jobs[0].priority == 3),
        ("Material Due", ("2026-05-20",) * 2, lambda found: found.jobs[0].release.day == 20),
    ],
)
def test_an_unused_column_that_matters_is_pointed_out_with_a_flag_that_works(
    header, cells, is_used
):
    text = f"Job,Operation,Qty,{header}\nA,Cut,5,{cells[0]}\nA,Fold,5,{cells[1]}"
    hint = note_about(book(text), "looks like")
    assert is_used(book(text, columns=advised_columns(hint)[0]))
    assert "--" not in without_flags(hint)
    assert repr(header) in without_flags(hint)


def test_an_id_on_the_first_row_serves_the_rows_below():
    found = book("""
        Job,Due Date,Status,Operation,Qty
        A,2026-05-20,Open,Cut,5
        ,,,Fold,
        B,2026-05-21,Cancelled,Cut,2
        ,,,Pack,2
        C,2026-05-22,Open,,3
        ,,,Cut,
        ,,,Pack,
    """)
    assert routes(found) == {"A": [("Cut", 5), ("Fold", 5)], "C": [("Cut", 3), ("Pack", 3)]}


@pytest.mark.parametrize("bad", [",Fold,5", "#REF!,Fold,5"])
def test_skipping_does_not_pass_a_step_that_could_be_any_jobs(bad):
    text = f"Job,Operation,Qty\nA,Cut,5\nB,Cut,1\n{bad}\nA,Pack,5"
    assert "--skip-bad" not in refusal(text, default_arrival=NOW, skip_bad=True)


def test_a_row_that_was_split_wrongly_spoils_its_job():
    text = "Operation,Job,Qty\nCut,A,5\nFold, twice,A,5\nCut,B,1"
    assert routes(book(text, skip_bad=True)) == {"B": [("Cut", 1)]}


def test_a_blank_quantity_in_a_log_is_that_of_the_jobs_other_steps():
    later = "2026-05-04 10:00,2026-05-04 11:00"
    found = read(f"Job,Operation,Start,End,Qty\nA,Cut,{TIMES},\nA,Fold,{later},9\nB,Cut,{later},4")
    assert steps(found.jobs[0]) == [("Cut", 9), ("Fold", 9)]


def test_the_fields_of_a_job_and_its_steps_by_header_and_by_name():
    text = """
        Job,Operation,Qty,Family,Release,Destination,Rank,Client,Code,Sheets
        A,Cut,5,Gloss,2026-05-12,north,2,Ada Ltd,0071,40
    """
    options = {"columns": {"priority": "Rank"}, "attributes": ["client", "Code", "Sheets"]}
    (job,) = book(text, **options).jobs
    assert (job.steps[0].family, job.release.day, job.destination) == ("Gloss", 12, "north")
    assert (job.priority, job.attributes) == (
        2,
        {"Client": "Ada Ltd", "Code": "0071", "Sheets": 40},
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("priority", "high"),
        ("release", "v2.1"),
        ("release", "01/02/2026"),
        ("attributes", "blue"),
        ("quantity", "lots"),
        ("destination", "x" * 300),
        ("product", "x" * 300),
    ],
)
def test_an_unfit_value_of_a_new_name_is_left_out_with_a_note(name, value):
    plain = read(f"{HEADER}\nA,{AT},,Cut,1").jobs
    record = {"id": "A", "arrival": AT, "steps": [{"function": "Cut", "quantity": 1}], name: value}
    for content in (f"{HEADER},{name}\nA,{AT},,Cut,1,{value}", json.dumps([record])):
        found = read(content)
        assert found.jobs == plain
        assert says(found, "left out")


def test_json_steps_may_give_only_a_time_and_lose_only_what_is_unfit():
    route = [{"function": "Cut", "run_minutes": 5, "cost": "n.a.", "family": ["x"]}]
    route += [{"function": "Dry", "lead_hours": 8, "cost": -1}]
    found = read(json.dumps({"id": "A", "arrival": AT, "steps": route, "cost": 4}))
    assert minutes(found.jobs[0]) == [(None, 5, None), (None, None, 8)]
    assert {(s.quantity, s.cost, s.family) for s in found.jobs[0].steps} == {(1, None, None)}
    assert says(found, "left out")


@pytest.mark.parametrize(
    "text",
    [
        "Job,Note\nA,x",
        "Job,Operation\nA,Cut",
        f"{HEADER}\nA,03/04/2026,,Cut,1",
        f"{HEADER}\nA,{AT},,Cut,x\nB,{AT},,Cut,1",
        f'{HEADER}\nA,{AT},,Cut,"1,500"',
        f"{HEADER},Due Date (x),Due Date (y)".replace(",due,", ",") + f"\nA,{AT},Cut,1,{AT},{AT}",
    ],
)
def test_a_refusal_can_be_told_without_flags(text):
    assert "--" in refusal(text)
    assert "--" not in without_flags(refusal(text))
