"""Steps in a second table or in a column each, orders of products, and saved mappings."""

import pytest

from messages.errors import InputError
from shopmesh.cli.options.files import FileOptions
from shopmesh.files.mappings import parse_mapping
from shopmesh.files.options import SecondTable
from shopmesh.files.records import WorkDone
from tests.shopmesh.files.helpers import (
    as_bytes,
    minutes,
    read,
    refusal,
    routes,
    says,
    utc,
    workbook,
)

NOW = utc("2026-05-11T09:00")
ORDERS = "Order No,Product,Quantity\nA,Flyer,100\nB,Card,20"


def book(content, **options):
    return read(content, default_arrival=NOW, **options)


def second(content):
    return SecondTable("steps.csv", as_bytes(content))


@pytest.mark.parametrize("sheet", [None, "orders"])
def test_another_sheet_gives_the_steps_of_each_product(sheet):
    content = workbook(
        Routes=[["Item", "Seq", "Operation"], ["Flyer", 2, "Fold"], ["Flyer", 1, "Print"]],
        Centres=[["Work Center", "Name"], ["P1", "Press"]],
        Orders=[["Order No", "Item", "Quantity"], ["A", "Flyer", 100], ["B", "Flyer", 7]],
    )
    found = book(content, sheet=sheet)
    assert routes(found) == {"A": [("Print", 100), ("Fold", 100)], "B": [("Print", 7), ("Fold", 7)]}
    assert says(found, "the sheet 'Routes'")


def test_a_products_quantities_and_running_times_are_for_one_unit():
    table = second("""
        Product,Operation,Qty,Setup Minutes,Run Minutes
        Flyer,Print,2,10,0.5
        Card,Cut,1,5,1
    """)
    found = book(ORDERS, steps_from=table)
    assert routes(found) == {"A": [("Print", 200)], "B": [("Cut", 20)]}
    assert minutes(found.jobs[0]) == [(10, 50, None)]
    assert (found.jobs[0].product, found.jobs[0].quantity) == ("Flyer", 100)


def test_a_second_table_joined_on_the_job_keeps_both_statuses():
    orders = "Job,Qty,Status\nA,5,Open\nB,6,Closed"
    table = second("""
        id,JobNum,Operation,Run Hours,Status
        1,A,Cut,1,Complete
        2,A,Fold,2,Open
        3,B,Cut,1,Open
        4,Z,Cut,1,Open
    """)
    found = book(orders, steps_from=table)
    assert minutes(found.jobs[0]) == [(None, 60, None), (None, 120, None)]
    assert (found.finished, found.work_done) == ({"B"}, [WorkDone("A", 1, 5, True)])
    assert says(found, "1 unlisted job: 'Z'")


def test_foreign_tables_are_joined_on_the_values_that_they_share():
    columns = {"id": "Auftrag", "activity": "Vorgang", "quantity": "Menge"}
    table = second("Nr;Vorgang\nFA-1;Cut\nFA-1;Fold")
    found = book("Auftrag;Menge\nFA-1;5", steps_from=table, columns=columns)
    assert routes(found) == {"FA-1": [("Cut", 5), ("Fold", 5)]}


def test_a_fault_in_the_second_table_names_its_row_and_an_order_needs_steps():
    table = second("Product,Step,Operation\nFlyer,1,Print\nFlyer,2,")
    message = refusal(ORDERS, default_arrival=NOW, steps_from=table)
    assert "row 3 of 'steps.csv', column 'Operation'" in message
    assert "has no step for 'Card'" in message
    assert "shares no job id" in refusal(ORDERS, steps_from=second("Part,Operation\nBox,Cut"))


def test_an_order_that_stands_twice_is_never_doubled():
    ticks = "Job,Qty,Cut,Fold\nA,9,x,x\nA,9,x,x"
    assert routes(book(ticks, step_columns=["Cut", "Fold"])) == {"A": [("Cut", 9), ("Fold", 9)]}
    table = second("Product,Operation\nFlyer,Print\nCard,Cut")
    lines = f"{ORDERS}\nA,Card,5"
    assert "row 2 has another job" in refusal(lines, default_arrival=NOW, steps_from=table)
    assert routes(book(lines, steps_from=table, skip_bad=True)) == {"B": [("Cut", 20)]}


def test_an_order_may_name_only_a_product():
    found = book(ORDERS)
    assert [(job.product, job.quantity, job.steps) for job in found.jobs] == [
        ("Flyer", 100, ()),
        ("Card", 20, ()),
    ]
    assert "not a number" in refusal(f"{ORDERS}\nC,Card,lots", default_arrival=NOW)


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("x", ""), ("1", "0"), ("\u2713", "-")])
def test_a_tick_for_each_step(yes, no):
    text = f"Job,Qty,Fold,Cut,Pack\nA,9,{yes},{yes},{no}\nB,4,{no},{yes},{yes}"
    found = book(text, step_columns=["Cut", "Fold", "Pack"])
    assert routes(found) == {"A": [("Cut", 9), ("Fold", 9)], "B": [("Cut", 4), ("Pack", 4)]}
    assert "--step-columns" in refusal(text, default_arrival=NOW)


def test_a_quantity_or_hours_for_each_step():
    found = book("Job,Cut,Fold\nA,30,1\nB,0,12", step_columns=["Cut", "Fold"])
    assert routes(found) == {"A": [("Cut", 30), ("Fold", 1)], "B": [("Fold", 12)]}
    timed = book("Job,Qty,Cut (h),Fold (h)\nA,9,1,0.5", step_columns=["Cut", "Fold (h)"])
    assert routes(timed) == {"A": [("Cut", 9), ("Fold", 9)]}
    assert minutes(timed.jobs[0]) == [(None, 60, None), (None, 30, None)]
    assert "neither a tick" in refusal(
        "Job,Cut\nA,maybe", default_arrival=NOW, step_columns=["Cut"]
    )


def test_numbered_columns_of_operations_are_found_with_their_hours():
    found = book("Job,Qty,Op 1,Run Hrs 1,Op 2,Run Hrs 2\nA,9,Cut,1,Fold,2\nB,4,Pack,3,,")
    assert routes(found) == {"A": [("Cut", 9), ("Fold", 9)], "B": [("Pack", 4)]}
    assert minutes(found.jobs[0]) == [(None, 60, None), (None, 120, None)]


def test_a_saved_mapping_reads_the_next_export_and_flags_outrank_it(tmp_path, monkeypatch):
    orders, steps, saved = (tmp_path / name for name in ("orders.csv", "steps.csv", "erp.json"))
    orders.write_text("Auftrag;Eingang;Kunde;Menge;Soll\nFA-1;03.04.2026;Ada;5;8")
    steps.write_text("Auftrag;Vorgang\nFA-1;Cut")
    first = FileOptions(
        column=["id=Auftrag", "arrival=Eingang", "activity=Vorgang", "ordered=Menge"],
        attribute=["Kunde"],
        steps_from=steps,
        dates="day-first",
        save_mapping=saved,
    ).read_jobs(orders)
    monkeypatch.chdir(tmp_path.parent)
    assert FileOptions(mapping=saved).read_jobs(orders).jobs == first.jobs
    changed = FileOptions(mapping=saved, column=["ordered=Soll"]).read_jobs(orders)
    assert (routes(first), routes(changed)) == ({"FA-1": [("Cut", 5)]}, {"FA-1": [("Cut", 8)]})
    with pytest.raises(InputError, match="is being read"):
        FileOptions(mapping=saved, save_mapping=orders).read_jobs(orders)


def test_a_mapping_from_elsewhere_opens_no_file_and_a_bad_one_is_refused():
    assert parse_mapping('{"with": "steps.csv"}', "erp.json").steps_from is None
    with pytest.raises(InputError, match="not a saved mapping"):
        parse_mapping('{"colums": {}}', "erp.json")
