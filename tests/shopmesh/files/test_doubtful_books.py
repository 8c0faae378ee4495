"""Order books that would be misread in silence, if the reader did not ask or point it out."""

import pytest

from shopmesh.files.page_wording import without_flags
from shopmesh.files.records import WorkDone
from shopmesh.sync.export import export_of
from tests.shopmesh.files.helpers import (
    advised_columns,
    minutes,
    note_about,
    read,
    refusal,
    routes,
    says,
    shop_with,
    utc,
)

NOW = utc("2026-05-11T09:00")


def book(content, **options):
    return read(content, default_arrival=NOW, **options)


def question(content):
    return refusal(content, default_arrival=NOW, skip_bad=True)


def functions(found):
    return {job.id: [step.function for step in job.steps] for job in found.jobs}


def table(header, *rows, jobs="ABC"):
    """The rows, for each of the jobs."""
    return "\n".join([header, *(f"{job},{row}" for row in rows for job in jobs)])


@pytest.mark.parametrize("left", ["Remaining Qty", "Qty Left", "Open Quantity", "Balance_Qty"])
def test_units_that_remain_tell_those_made(left):
    found = book(f"Job,Operation,Qty,{left}\nA,Cut,30,-2\nA,Fold,30,18\nA,Pack,30,\nB,Cut,8,0")
    assert routes(found) == {"A": [("Cut", 30), ("Fold", 30), ("Pack", 30)], "B": [("Cut", 8)]}
    assert found.work_done == [WorkDone("A", 1, 30, True), WorkDone("A", 2, 12, False)]
    assert [job.id for job in found.open_jobs()] == ["A"]


def test_an_export_in_which_all_remains_shows_that_nothing_is_done():
    found = book("Job,Operation,Qty,Remaining Qty\nA,Cut,30,30")
    assert export_of(found, NOW).shows_progress


def test_a_remainder_that_is_never_filled_in_finishes_no_job():
    found = book("Job,Operation,Qty,Remaining Qty\nA,Cut,30,0\nB,Cut,8,0")
    assert len(found.open_jobs()) == 2
    assert says(found, "'Remaining Qty' was not taken")


def test_a_foreign_remainder_is_pointed_out_and_needs_the_whole_quantity():
    text = "Job,Operation,Qty,Restmenge\nA,Cut,30,10"
    (columns,) = advised_columns(note_about(book(text), "still to make"))
    assert book(text, columns=columns).work_done == [WorkDone("A", 1, 20, False)]
    alone = "Job,Operation,Restmenge\nA,Cut,10"
    assert "whole quantity" in refusal(alone, default_arrival=NOW, columns=columns)


def test_a_list_sorted_by_work_centre_with_no_numbers_gives_no_routes():
    text = table("Job,Work Center,Qty", "Deburr,5", "Mill,5", "Saw,5")
    assert "alphabetical" in question(text)
    assert functions(book(text, columns={"step": ""}))["A"] == ["Deburr", "Mill", "Saw"]
    in_turn = table("Job,Work Center,Qty", "Saw,5", "Mill,5", "Deburr,5")
    assert functions(book(in_turn))["A"] == ["Saw", "Mill", "Deburr"]


def test_a_join_to_materials_with_no_numbers_does_not_double_the_steps():
    text = table("Job,Operation,Qty,Material No", "Saw,5,Bar", "Saw,5,Tube", "Mill,5,Bar")
    assert "a row for each 'Material No'" in question(text)


def test_routes_of_sub_assemblies_are_not_mixed():
    text = "Job,Level,Op No,Operation,Qty\nA,0,10,Fit,1\nA,0,20,Pack,1\nA,1,10,Saw,1\nA,1,20,Mill,1"
    columns, _ = advised_columns(question(text))
    assert functions(book(text, columns=columns)) == {"A": ["Saw", "Mill", "Fit", "Pack"]}


def test_a_column_named_as_a_sequence_is_asked_about_however_it_counts():
    text = "Job,Folge,Operation,Qty\nA,730,Pack,1\nA,215,Saw,1"
    columns, _ = advised_columns(question(text))
    assert functions(book(text, columns=columns)) == {"A": ["Saw", "Pack"]}


def test_a_numbered_step_with_no_text_is_known_by_its_work_centre():
    found = book("Order,Oper./Act.,Operation short text,Work Center,Qty\nA,20,,M1,1\nA,10,Saw,S1,1")
    assert functions(found) == {"A": ["Saw", "M1"]}
    assert says(found, "is empty in 1 row")


def test_texts_that_only_describe_the_work_are_pointed_out():
    rows = (f"J{n},Saw to {n} mm,Saws,1" for n in range(60))
    text = "\n".join(["Job,Op Description,Work Center,Qty", *rows])
    (columns,) = advised_columns(note_about(book(text), "many different texts"))
    assert functions(book(text, columns=columns))["J7"] == ["Saws"]


def test_a_planned_total_is_the_running_time_only_where_there_is_no_other():
    found = book("Job,Operation,Qty,Est Total Hrs\nA,Cut,3,2\nA,Fold,3,1")
    assert minutes(found.jobs[0]) == [(None, 120, None), (None, 60, None)]
    found = book("Job,Operation,Qty,Setup Hrs,Est Total Hrs\nA,Cut,3,1,2\nA,Fold,3,0.5,1")
    assert minutes(found.jobs[0]) == [(60, None, None), (30, None, None)]
    assert says(found, "'Est Total Hrs' looks like a step's planned time")


def test_a_vendors_step_with_no_lead_time_is_pointed_out():
    text = "Job,Operation,Qty,Lead Days\nA,Cut,3,0\nA,Subcontract,3,{}"
    assert says(book(text.format(0)), "look like a vendor's")
    assert not says(book(text.format(4)), "look like a vendor's")


def test_a_step_s_due_date_does_not_hide_the_job_s():
    text = (
        "Job,Operation,Qty,Due Date,Customer Required\n"
        "A,Cut,3,2026-05-12,2026-05-29\nA,Fold,3,2026-05-13,2026-05-29"
    )
    (columns,) = advised_columns(note_about(book(text), "looks like the due"))
    assert book(text, columns=columns).jobs[0].due == utc("2026-05-29T23:59:59")


def test_a_page_is_not_advised_to_give_now():
    message = refusal("Job,Operation,Qty\nA,Cut,3")
    assert "--now" in message
    assert "--" not in without_flags(message)


def test_a_vendors_step_needs_no_machine_of_the_shop():
    text = "Job,Operation,Qty,Lead Days\nA,Cut,3,0\nA,Plating,3,4\nA,Fold,3,0"
    notes = book(text, shops=[shop_with("Cut")]).notes
    assert [note for note in notes if "No machine" in note] == [
        "No machine does the function 'Fold'."
    ]


@pytest.mark.parametrize(
    ("status", "is_open"),
    [
        ("TECO PRT  CNF  ILAS*", False),
        ("REL  CNF  PRC *", False),
        ("REL  PCNF PRC *", True),
        ("Open - Ready to Schedule", True),
        ("Awaiting Parts", True),
        ("On hold: credit", True),
    ],
)
def test_a_status_is_known_with_a_reason_or_cut_short(status, is_open):
    found = book(f"Job,Operation,Qty,Status\nA,Cut,3,{status}")
    assert bool(found.open_jobs()) == is_open
    assert not says(found, "not known")


def test_an_estimate_is_read_or_pointed_out_and_other_numbers_are_not():
    assert minutes(book("Job,Operation,Estimated Hs\nA,Fit,2").jobs[0]) == [(None, 120, None)]
    found = book("Job,Operation,Estimated Effort,OnTime,Elapsed Days\nA,Fit,2,0,9\nB,Fit,3,1,4")
    assert [note.split("'")[1] for note in found.notes if "planned time" in note] == [
        "Estimated Effort"
    ]


def test_the_columns_that_could_name_the_steps_are_named():
    message = question("Job,Op Seq,LocationID,Rush,Paid\nA,1,50,0,1\nA,2,60,0,1")
    assert "such as 'LocationID'" in message
    assert "--step-columns" not in message
    assert says(book("Job,Equipment,Trade\nA,Pump 4,Fitter"), "such as 'Trade'")
    assert says(book("Job,Operation,Curr.WC\nA,0900,Saw"), "such as 'Curr.WC'")


def test_a_dispatch_list_is_led_to_its_routes():
    rows = [f"J{n},Saw,0,Saw/Turn/Pack{'/' * (n == 0)}" for n in range(10)]
    text = "\n".join(["Order,Operation,Operation Qty,Remaining Work Centers", *rows])
    _, columns = advised_columns(question(text))
    found = book(text, columns=columns)
    assert says(found, "Every job has one step")
    (route,) = advised_columns(note_about(found, "each job's route"))
    found = book(text, columns=columns | route)
    assert list(functions(found).values()) == [["Saw", "Turn", "Pack"]] * 10
    assert says(found, "in 1 row, and may be cut short")


@pytest.mark.parametrize(
    ("header", "cell", "shops"),
    [
        ("Routing", "Pick/Pack", []),
        ("Routing", "<Cut/Fold/Glue>", []),
        ("functions", "Cut/Fold/Glue", []),
        ("Routing", "Cut/Fold/Glue", [shop_with("Cut/Fold/Glue")]),
    ],
)
def test_a_slash_may_be_part_of_a_name(header, cell, shops):
    found = book(f"Job,{header},Qty\nA,{cell},3", shops=shops)
    assert functions(found) == {"A": [cell.strip("<>")]}


def test_a_sales_line_with_no_job_is_no_step_of_the_job_above():
    found = book("Line,Work Order,Operation,Qty\n1,A,Cut,3\n2,,,0\n3,B,Fold,4\n4,,Pack,4")
    assert functions(found) == {"A": ["Cut"], "B": ["Fold", "Pack"]}
    assert says(found, "1 row with no job and no step")


def test_the_steps_own_ids_are_not_taken_for_functions_in_silence():
    rows = [f"J{n},J{n}_O{k},{k},G{k},5" for n in range(10) for k in (1, 2)]
    text = "\n".join(["job_id,op_id,op_seq,op_group,quantity", *rows])
    assert says(book(text), "No two steps have the same function")
    assert not says(book(text, columns={"activity": "op_group"}), "No two steps")
