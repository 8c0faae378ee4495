from tests.shopmesh.files.helpers import read, refusal, says, shop_with, steps, utc

LOG = "case,activity,machine,start,end,quantity"


def log(*rows):
    """Each row gives its start and end as hours of one day."""
    lines = [LOG]
    for case, activity, machine, start, end, quantity in rows:
        times = ["" if hour is None else f"2026-02-03 {hour:02}:00" for hour in (start, end)]
        lines.append(",".join([case, activity, machine, *times, str(quantity)]))
    return "\n".join(lines)


def test_consecutive_reports_of_one_activity_are_one_step_whatever_the_files_order():
    found = read(
        log(
            ("A", "Cut", "Saw", 12, 13, 15),
            ("A", "Cut", "Saw", 9, 10, 0.2),
            ("A", "Print", "Press", 10, 12, 30),
            ("A", "Cut", "Saw", 8, 9, 0.1),
        )
    )
    (job,) = found.jobs
    assert steps(job) == [("Cut", 0.3), ("Print", 30), ("Cut", 15)]
    assert (job.arrival, job.completed) == (utc("2026-02-03T08:00"), utc("2026-02-03T13:00"))
    assert [(r.step, r.machine, r.quantity, r.total) for r in found.reports] == [
        (1, "Saw", 0.1, 0.1),
        (1, "Saw", 0.2, 0.3),
        (2, "Press", 30, 30),
        (3, "Saw", 15, 15),
    ]


def test_only_case_activity_and_one_time_are_needed():
    found = read("case,activity,timestamp\nA,Cut,2026-02-03 08:00\nA,Bind,2026-02-03 09:00")
    assert steps(found.jobs[0]) == [("Cut", 1), ("Bind", 1)]
    assert all(report.start == report.end for report in found.reports)
    assert "no column for start" in refusal("case,activity\nA,Cut")


def test_an_exact_repeat_counts_once():
    found = read(log(*[("A", "Cut", "Saw", 8, 9, 5)] * 2))
    assert steps(found.jobs[0]) == [("Cut", 5)]
    assert says(found, "1 exact repeat")


def test_the_machine_at_the_end_of_an_activity_is_no_part_of_the_function():
    text = log(
        ("A", "Turning - Machine 4", "Lathe", 8, 9, 1),
        ("A", "Milling - Haas", "Haas", 9, 10, 1),
        ("A", "Deburring - Manual", "Bench", 10, 11, 1),
    )
    assert [f for f, _ in steps(read(text).jobs[0])] == ["Turning", "Milling", "Deburring - Manual"]
    known = read(text, shops=[shop_with("Milling - Haas")])
    assert known.jobs[0].steps[1].function == "Milling - Haas"


def test_work_under_way_or_still_to_come_leaves_the_job_open():
    found = read(
        log(
            ("A", "Cut", "Saw", 8, 9, 5),
            ("A", "Bind", "Binder", 9, None, 5),
            ("A", "Cut", "", None, None, 5),
            ("A", "Pack", "", None, None, 5),
            ("A", "Cut", "", None, None, 5),
        )
    )
    assert [f for f, _ in steps(found.jobs[0])] == ["Cut", "Bind", "Cut", "Pack", "Cut"]
    assert found.jobs[0].completed is None
    assert [report.end for report in found.reports] == [utc("2026-02-03T09:00"), None]


def test_a_job_with_a_bad_row_is_skipped_whole():
    text = log(("A", "Cut", "", 8, 9, 1), ("A", "Bind", "", 11, 10, 1), ("B", "Cut", "", 8, 9, 1))
    assert "row 3, column 'end'" in refusal(text)
    found = read(text, skip_bad=True)
    assert [job.id for job in found.jobs] == [report.job for report in found.reports] == ["B"]


def test_rows_must_agree_about_their_job():
    text = """
        case,activity,end,revenue
        A,Cut,2026-02-03 08:00,250
        A,Bind,2026-02-03 09:00,260
    """
    assert "an earlier row gives this job another revenue" in refusal(text)


def test_an_erpnext_export_of_job_cards_with_their_time_logs():
    found = read("""
        ID,Work Order,Operation,Workstation,Qty To Manufacture,Status,Employee (Time Logs),\
From Time (Time Logs),To Time (Time Logs),Completed Qty (Time Logs)
        PO-JOB1,MFG-WO-1,Cut,Saw,10,Completed,EMP-1,23-02-2026 08:00:00,23-02-2026 09:00:00,4
        ,,,,,,EMP-2,23-02-2026 09:00:00,23-02-2026 10:00:00,6
        PO-JOB2,MFG-WO-1,Weld,Bay,10,Cancelled,,,,
        PO-JOB3,MFG-WO-1,Paint,Booth,10,Open,,,,
    """)
    (job,) = found.jobs
    assert (job.id, steps(job), job.completed) == ("MFG-WO-1", [("Cut", 10), ("Paint", 10)], None)
    assert [report.worker for report in found.reports] == ["EMP-1", "EMP-2"]


def test_an_odoo_export_of_work_orders():
    found = read("""
        Manufacturing Order,Work Order,Work Center,Start Date,End Date,Quantity
        WH/MO/00001,Cut,Saw,2026-02-03 08:00:00,2026-02-03 09:00:00,10.00
        WH/MO/00001,Weld,Bay,2026-02-03 09:00:00,2026-02-03 11:00:00,10.00
    """)
    assert [(job.id, steps(job)) for job in found.jobs] == [
        ("WH/MO/00001", [("Cut", 10), ("Weld", 10)])
    ]


def test_an_odoo_export_of_orders_with_their_lines():
    found = read("""
        Reference,Deadline,Quantity To Produce,Work Orders/Work Order,Work Orders/Start,Work Orders/End
        WH/MO/7,2026-02-06 16:00:00,25,Cut,2026-02-03 08:00:00,2026-02-03 09:00:00
        ,,,Weld,2026-02-03 09:00:00,2026-02-03 11:00:00
    """)  # noqa: E501
    (job,) = found.jobs
    assert (steps(job), job.due) == ([("Cut", 25), ("Weld", 25)], utc("2026-02-06T16:00"))


def test_a_process_mining_export_pairs_starts_with_completions():
    found = read("""
        case:concept:name,concept:name,lifecycle:transition,org:resource,time:timestamp
        A,Start,complete,Start,2026-02-03 08:00:00+00:00
        A,Cut,schedule,,2026-02-03 07:00:00+00:00
        A,Cut,START,Saw1,2026-02-03 08:00:00+00:00
        A,Cut,START,Saw2,2026-02-03 09:00:00+00:00
        A,Cut,COMPLETE,Saw2,2026-02-03 10:00:00+00:00
        A,Cut,COMPLETE,Saw1,2026-02-03 11:00:00+00:00
        A,End,complete,End,2026-02-03 11:00:00+00:00
    """)
    assert steps(found.jobs[0]) == [("Cut", 1)]
    spells = [(r.machine, r.start.hour, r.end.hour) for r in found.reports]
    assert spells == [("Saw2", 9, 10), ("Saw1", 8, 11)]
    assert says(found, "'org:resource' was read as the machine")


def test_a_function_with_no_units_anywhere_takes_the_size_of_the_order():
    found = read("""
        Case ID,Activity,Complete Timestamp,Work Order  Qty,Qty Completed
        A,Setup,2026-02-03 08:00,10,0
        A,Cut,2026-02-03 09:00,10,9
    """)
    assert steps(found.jobs[0]) == [("Setup", 10), ("Cut", 9)]
