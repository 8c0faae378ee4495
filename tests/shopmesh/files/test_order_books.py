"""Tables whose rows are planned steps: what is to do, what is done, and in which order."""

import csv
import io
import random
from datetime import timedelta

import pytest

from messages import Job, Step
from shopmesh.files.records import WorkDone
from tests.shopmesh.files.helpers import (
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


def book(content, **options):
    return read(content, default_arrival=NOW, **options)


def open_ids(found):
    return [job.id for job in found.open_jobs()]


@pytest.mark.parametrize(
    "headers",
    [
        "Job,Operation,Order Qty,Qty Completed",
        "JobHead_JobNum,JobOper_OpCode,JobOper_RunQty,JobOper_QtyCompleted",
        "Prod. Order No.,Operation Description,Planned Quantity,Finished Quantity",
        "WO #,Op Desc,Qty,Qty Good",
        "Job,Operation,Quantity,Qty Completed",
        "Job_Operation.Job,WC_Vendor,Make_Quantity,Act_Run_Qty",
    ],
)
def test_units_made_are_progress_and_not_the_work(headers):
    found = book(f"{headers}\nA,Cut,30,30\nA,Fold,30,12\nA,Pack,30,0\nB,Cut,8,8")
    assert found.is_order_book
    assert routes(found) == {"A": [("Cut", 30), ("Fold", 30), ("Pack", 30)], "B": [("Cut", 8)]}
    assert found.work_done == [WorkDone("A", 1, 30, True), WorkDone("A", 2, 12, False)]
    assert open_ids(found) == ["A"]


def test_a_book_in_which_nothing_is_to_be_made_is_refused_with_the_column_that_mends_it():
    text = "Job,Operation,Soll,Qty Completed\nA,Cut,30,0\nA,Fold,30,0"
    message = refusal(text, default_arrival=NOW, skip_bad=True)
    assert "is 0" in message
    assert "'Soll'" in message
    (columns,) = advised_columns(message, "Soll")
    assert routes(book(text, columns=columns)) == {"A": [("Cut", 30), ("Fold", 30)]}


def test_units_made_do_not_stand_for_the_work_of_a_job_under_way():
    text = "Job,Operation,Soll,Qty Completed\nA,Cut,30,30\nA,Fold,30,0"
    assert "gives the units made" in refusal(text, default_arrival=NOW)


@pytest.mark.parametrize(
    "unset", ["0000-00-00", "00.00.0000", "1/1/1900 12:00:00 AM", "1753-01-01"]
)
def test_a_date_that_a_database_writes_for_none_finishes_nothing(unset):
    found = book(f"Job,Operation,Qty,Completed\nA,Cut,5,{unset}\nB,Cut,5,2026-05-04")
    assert open_ids(found) == ["A"]


def test_a_few_jobs_with_no_work_are_pointed_out():
    found = book("Job,Operation,Qty\nA,Cut,3\nB,Cut,0\nC,Cut,4")
    assert says(found, "No work, since every quantity or time is 0: 1 job, such as 'B'")


@pytest.mark.parametrize("header", ["Sequence", "OprSeq", "Seq No", "Op", "Routing Step", "Oper#"])
def test_steps_follow_their_numbers(header):
    found = book(f"Job,Operation,{header},Qty\nA,Pack,100,5\nA,Cut,9,5\nA,Fold,20,5")
    assert [function for function, _ in steps(found.jobs[0])] == ["Cut", "Fold", "Pack"]


def test_one_odd_step_number_does_not_put_the_steps_in_the_order_of_the_rows():
    text = "Job,Seq,Operation,Qty\nA,20,Pack,5\nA,{},Fold,5\nA,10,Cut,5"
    assert routes(book(text.format("10A"))) == {"A": [("Cut", 5), ("Fold", 5), ("Pack", 5)]}
    assert "row 3, column 'Seq'" in refusal(text.format("later"), default_arrival=NOW)


def test_a_sequence_that_is_the_same_on_most_rows_numbers_no_steps():
    rows = "A,0,Cut,5\nA,1,Trim,5\nA,0,Fold,5\nA,0,Pack,5\nB,0,Cut,1\nB,0,Pack,1"
    found = book(f"Job,Sequence,Operation,Qty\n{rows}")
    assert [function for function, _ in steps(found.jobs[0])] == ["Cut", "Trim", "Fold", "Pack"]
    assert says(found, "'Sequence' looks like the order of the steps")


def test_sub_assemblies_come_first_and_their_steps_are_not_taken_for_repeats():
    found = book("Job,Asm,Opr,Operation,Qty\nA,0,10,Cut,5\nA,0,20,Weld,5\nA,1,10,Cut,5")
    assert [function for function, _ in steps(found.jobs[0])] == ["Cut", "Cut", "Weld"]


def test_an_unknown_column_that_would_reorder_the_steps_is_asked_about():
    text = "Job,Operation,Reihenfolge,Qty\nA,Fold,20,5\nA,Cut,10,5"
    use, leave = advised_columns(refusal(text, default_arrival=NOW, skip_bad=True))
    assert steps(book(text, columns=use).jobs[0]) == [("Cut", 5), ("Fold", 5)]
    assert steps(book(text, columns=leave).jobs[0]) == [("Fold", 5), ("Cut", 5)]


def test_a_step_that_a_join_repeats_counts_once_and_a_second_visit_twice():
    found = book("""
        Job,Step,Operation,Qty,Run Hrs,Paper
        A,1,Print,9,2,Gloss
        A,2,Print,9,2,Gloss
        A,1,Print,9,2,Matt
    """)
    assert minutes(found.jobs[0]) == [(None, 120, None)] * 2
    assert says(found, "1 repeated row")


def test_a_materials_quantity_is_not_the_steps_and_empty_hours_make_no_second_step():
    found = book("""
        Job,Seq,Operation,Order Qty,Material,Qty,Run Hrs
        A,10,Print,500,Paper,520,1
        A,10,Print,500,Ink,2,
    """)
    assert (steps(found.jobs[0]), minutes(found.jobs[0])) == ([("Print", 500)], [(None, 60, None)])


def test_hours_that_differ_among_a_steps_rows_add_up():
    found = book("Job,Step,Operation,Qty,Employee,Hours\nA,1,Cut,9,Al,1\nA,1,Cut,9,Bo,2.5")
    assert (steps(found.jobs[0]), minutes(found.jobs[0])) == ([("Cut", 9)], [(None, 210, None)])
    assert says(found, "The rows of one step differ")


def test_a_tick_on_the_first_step_does_not_finish_the_job():
    found = book("Job,Operation,Qty,Done\nA,Cut,5,x\nA,Fold,5,")
    assert (open_ids(found), found.work_done) == (["A"], [WorkDone("A", 1, 5, True)])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Order Date,Start Date", "2026-05-01,2026-05-20"),
        ("Start Date,End Date,Status", "2026-05-20,2026-05-21,Released"),
        ("Start,End,Status", "2026-05-20 08:00,2026-05-20 09:00,Ready"),
    ],
)
def test_planned_times_report_no_work(headers, cells):
    found = book(f"Job,Operation,Qty,{headers}\nA,Cut,5,{cells}")
    assert (open_ids(found), found.reports, routes(found)) == (["A"], [], {"A": [("Cut", 5)]})


def test_a_report_that_a_join_repeats_counts_once():
    row = "A,10,Cut,2026-05-04 08:00,2026-05-04 09:00,12"
    found = read(f"Job,Step,Operation,Start,End,Qty,Paper\n{row},Gloss\n{row},Matt")
    assert (steps(found.jobs[0]), len(found.reports)) == ([("Cut", 12)], 1)


def test_a_doubled_step_with_no_number_is_pointed_out():
    assert says(book("Job,Operation,Qty,Paper\nA,Cut,5,Gloss\nA,Cut,5,Matt"), "counts twice")


@pytest.mark.parametrize(
    ("header", "finished", "unfinished"),
    [
        ("Status", "Closed", "Active"),
        ("Job Status", "90 - Complete", "Not complete"),
        ("System Status", "REL CNF TECO", "REL PCNF PRT"),
        ("Status", "Abgeschlossen", "Freigegeben"),
        ("State", "done", "progress"),
        ("JobClosed", "True", "False"),
        ("Complete", "Y", "N"),
    ],
)
def test_a_status_finishes_a_job_with_no_time(header, finished, unfinished):
    found = book(f"Job,Operation,Qty,{header}\nA,Cut,5,{finished}\nB,Cut,5,{unfinished}")
    assert (open_ids(found), found.finished, found.jobs[0].completed) == (["B"], {"A"}, None)
    lists = book(f"id,functions,quantities,{header}\nA,Cut,5,{finished}\nB,Cut,5,{unfinished}")
    assert open_ids(lists) == ["B"]


def test_an_unknown_status_is_named_and_can_be_given_its_meaning():
    text = "Job,Operation,Qty,Status\nA,Cut,5,C\nB,Cut,5,O"
    assert open_ids(book(text)) == ["A", "B"]
    assert says(book(text), "not known: 'C', 'O'")
    assert open_ids(book(text, finished=["c"])) == ["B"]


def test_a_status_that_differs_within_a_job_is_the_steps():
    found = book("""
        Job,Operation,Qty,Status
        A,Cut,5,Done
        A,Trim,5,Cancelled
        A,Fold,5,Ready
        B,Cut,5,Cancelled
    """)
    assert routes(found) == {"A": [("Cut", 5), ("Fold", 5)]}
    assert (found.work_done, found.cancelled) == ([WorkDone("A", 1, 5, True)], {"B"})


def test_a_start_alone_completes_nothing_and_a_planned_one_is_no_report():
    found = book("""
        Job,Operation,Start,Qty,State
        A,Cut,2026-05-04 08:00,5,In Progress
        B,Cut,2026-06-01 08:00,7,Confirmed
    """)
    assert open_ids(found) == ["A", "B"]
    assert [(report.job, report.end) for report in found.reports] == [("A", None)]
    assert found.without_arrival == {"B"}


def test_a_schedule_is_not_taken_for_work_done():
    text = """
        Job,Operation,Start Date,End Date,Order Qty,Qty Completed
        A,Cut,2026-06-01 08:00,2026-06-01 09:00,5,0
        A,Fold,2026-06-01 09:00,2026-06-01 10:00,5,0
    """
    found = book(text)
    assert (open_ids(found), found.reports) == (["A"], [])
    start, end = advised_columns(note_about(found, "taken for a plan"))
    assert open_ids(book(text, columns=start | end)) == []


def test_actual_times_beat_planned_ones_and_leave_the_whole_quantity():
    found = book("""
        Job,Op No,Operation,Work Centre,Start Date,End Date,Actual Start,Actual End,Qty,Est Run Hrs
        A,10,Cut,G1,2026-05-01 08:00,2026-05-01 09:00,2026-05-04 08:00,2026-05-04 10:00,5,1
        A,20,Fold,F2,2026-05-01 09:00,2026-05-01 10:00,,,5,2
    """)
    assert (open_ids(found), found.work_centres) == (["A"], {"A": ("G1", "F2")})
    assert [(r.step, r.end, r.total) for r in found.reports] == [(1, utc("2026-05-04T10:00"), 5)]
    assert minutes(found.jobs[0]) == [(None, 60, None), (None, 120, None)]


def test_a_planned_end_does_not_complete_a_job_whose_status_is_open():
    found = book("id,functions,quantities,End Date,Status\nA,Cut,5,2026-06-01,Open")
    assert open_ids(found) == ["A"]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Run Hours", "1.5", (None, 90, None)),
        ("Duration (min)", "45", (None, 45, None)),
        ("EstProdHours", "2", (None, 120, None)),
        ("Time In Mins", "20", (None, 20, None)),
        ("Run Time", "1:30:00", (None, 90, None)),
        ("Expected Duration", "90 min", (None, 90, None)),
        ("Cycle Time (s)", "30", (None, 5, None)),
        ("Hrs per Piece", "0.25", (None, 150, None)),
        ("Est_Setup_Hrs", "0:15", (15, None, None)),
        ("Set-up (minutes)", "12", (12, None, None)),
        ("lead_days", "2", (None, None, 48)),
    ],
)
def test_a_steps_own_time_in_the_unit_that_the_file_states(header, cell, expected):
    assert minutes(book(f"Job,Operation,Qty,{header}\nA,Cut,10,{cell}").jobs[0]) == [expected]


def test_a_unit_in_the_header_outranks_the_fields_own():
    found = book("Job,Operation,Dauer (min)\nA,Cut,45", columns={"run_hours": "Dauer (min)"})
    assert minutes(found.jobs[0]) == [(None, 45, None)]


def test_a_workbooks_own_durations_count():
    rows = [["Job", "Operation", "Run Time"], ["A", "Cut", (timedelta(hours=26), "[h]:mm")]]
    assert minutes(book(workbook(Jobs=rows)).jobs[0]) == [(None, 26 * 60, None)]


def test_a_vendors_step_needs_no_machine_and_an_orders_lead_time_is_no_vendors():
    header = "Job,Operation,Run Hrs,Lead Time (days)"
    vendor = book(f"{header}\nA,Cut,1,0\nA,Plate,0,3").jobs[0]
    assert minutes(vendor) == [(None, 60, None), (None, None, 72)]
    quoted = book(f"{header}\nA,Cut,1,14\nA,Fold,2,14")
    assert minutes(quoted.jobs[0]) == [(None, 60, None), (None, 120, None)]
    assert says(quoted, "'Lead Time (days)' looks like")


def test_the_hours_that_a_log_reports_are_not_a_plan():
    found = read("""
        Job,Operation,Start,End,Qty,Duration (min)
        A,Cut,2026-05-04 08:00,2026-05-04 09:00,5,60
    """)
    assert not found.is_order_book
    assert minutes(found.jobs[0]) == [(None, None, None)]


def test_a_job_is_due_with_its_last_step():
    found = book("Job,Operation,Qty,Due Date\nA,Cut,5,2026-05-20\nA,Fold,5,2026-05-22")
    assert found.jobs[0].due == utc("2026-05-22T23:59:59")
    assert says(found, "the latest is the job's")


def random_book(luck):
    jobs = []
    for number in range(luck.randint(1, 8)):
        units = luck.randint(1, 900)
        route = [
            Step(function="Plating", quantity=units, lead_hours=24 * luck.randint(1, 9))
            if step and luck.random() < 0.3
            else Step(
                function=luck.choice(["Cut", "Fold", "Mill 2"]),
                quantity=units,
                setup_minutes=15 * luck.randint(0, 4),
                run_minutes=15 * luck.randint(1, 99),
            )
            for step in range(luck.randint(1, 5))
        ]
        jobs.append(Job(id=f"0{number}", arrival=NOW, steps=route))
    return jobs


def exported(luck, jobs, closed):
    """Shuffled, with a row for each material, in one of several systems' words."""
    unit, per_hour = luck.choice([("Hrs", 1), ("(min)", 60), ("Hours", 1)])
    headers = [
        luck.choice(spellings)
        for spellings in (
            ["Job", "JobNum", "Work Order No"],
            ["Sequence", "Op No", "OprSeq"],
            ["Work Center", "Operation", "Op Description"],
            ["Qty", "Make Qty", "Planned Quantity"],
            [f"Setup {unit}", f"Est Setup {unit}"],
            [f"Run {unit}", f"Planned Run Time {unit}"],
            ["Lead Days", "Vendor Days"],
            ["Status", "Job Status"],
            ["Material"],
        )
    ]
    first, stride = luck.choice([(0, 1), (1, 1), (10, 10)])
    rows = [
        [job.id, first + stride * number, step.function, step.quantity]
        + [(own or 0) / 60 * per_hour for own in (step.setup_minutes, step.run_minutes)]
        + [(step.lead_hours or 0) / 24, "Closed" if job.id in closed else "Active", material]
        for job in jobs
        for number, step in enumerate(job.steps)
        for material in ["Bar", "Tube"][: luck.randint(1, 2)]
    ]
    luck.shuffle(rows)
    order, text = luck.sample(range(len(headers)), len(headers)), io.StringIO()
    csv.writer(text).writerows([row[index] for index in order] for row in (headers, *rows))
    return text.getvalue()


def test_random_books_read_back_the_same_and_so_do_their_columns_when_named():
    for seed in range(60):
        luck = random.Random(seed)
        jobs = random_book(luck)
        closed = {job.id for job in jobs if luck.random() < 0.3}
        text = exported(luck, jobs, closed)
        found = book(text)
        assert (sorted(found.jobs, key=lambda job: job.id), found.finished) == (jobs, closed), seed
        assert book(text, columns=found.columns).jobs == found.jobs, seed
