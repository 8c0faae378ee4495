import pytest

from tests.shopmesh.files.helpers import AT, HEADER, read, refusal, says, shop_with, steps, utc


def one_job(functions, quantities, **options):
    return read(f"{HEADER.replace(',', '|')}\nJ1|{AT}||{functions}|{quantities}", **options).jobs[0]


def test_byte_order_mark_semicolons_leading_zeros_and_a_decimal_comma():
    jobs = read(f"""\ufeffid;arrival;functions;quantities
        00123;{AT};Cut;1,5
        123;{AT};Cut;2
    """).jobs
    assert [(job.id, steps(job)) for job in jobs] == [
        ("00123", [("Cut", 1.5)]),
        ("123", [("Cut", 2)]),
    ]


@pytest.mark.parametrize(
    ("functions", "quantities"),
    [
        ("<Cut, Bind>", "<80, 1>"),
        ("Cut, Bind", "80, 1"),
        ("<Cut,Bind>", "<80,1>"),
        ("['Cut', 'Bind']", "[80.0, 1.0]"),
        ("Cut;Bind", "80;1"),
        ("Cut -> Bind", "80 -> 1"),
    ],
)
def test_lists_with_or_without_brackets(functions, quantities):
    assert steps(one_job(functions, quantities)) == [("Cut", 80), ("Bind", 1)]


def test_lists_typed_without_quotes_are_joined_again():
    (job,) = read(f"{HEADER}\nJ1,{AT},,<Cut, Bind>,<80, 1>").jobs
    assert steps(job) == [("Cut", 80), ("Bind", 1)]


@pytest.mark.parametrize(
    ("spelling", "number"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1.5E+3", 1500),
        ("\uff11\uff0e\uff15", 1.5),
    ],
)
def test_thousands_marks_and_decimal_marks(spelling, number):
    assert steps(one_job("Cut", spelling)) == [("Cut", number)]


def test_a_mark_that_could_be_either_is_refused_until_told():
    text = f"id;arrival;functions;quantities\nJ1;{AT};Cut;1,500"
    assert "--decimal point or --decimal comma" in refusal(text)
    assert steps(read(text, decimal="point").jobs[0]) == [("Cut", 1500)]
    assert steps(read(text, decimal="comma").jobs[0]) == [("Cut", 1.5)]


def test_another_number_in_the_file_settles_the_mark():
    (job,) = read(f"id;arrival;functions;quantities;revenue\nJ1;{AT};Cut;1.500;12,50 €").jobs
    assert (job.steps[0].quantity, job.revenue) == (1500, 12.5)


def test_a_column_for_the_size_of_the_order_serves_every_step():
    found = read(f'Order No,Received,Routing,Qty\nJ1,{AT},"Cut, Bind",80')
    assert steps(found.jobs[0]) == [("Cut", 80), ("Bind", 80)]
    assert "--decimal" in refusal(f'Order No,Received,Routing,Qty\nJ1,{AT},"Cut, Bind","1,500"')
    assert "2 functions but 1 quantity" in refusal(f'{HEADER}\nJ1,{AT},,"Cut, Bind",80')


def test_every_optional_field():
    (job,) = read(f"""
        id;arrival;functions;quantities;Profit;Delivery Hours;Shops;Required;Revision
        J1;{AT};Cut;1;<north: 12, south: -9.5>;north=2;north, south;yes;3
    """).jobs
    assert (job.profit, job.delivery_hours) == ({"north": 12, "south": -9.5}, {"north": 2})
    assert (job.shops, job.required, job.revision) == (("north", "south"), True, 3)


def test_titles_remarks_empty_rows_and_totals_are_left_out_and_named():
    found = read(f"""
        Open orders, week 6

        ID , ARRIVAL,Due_Date,Functions,Quantities,Revenue
        ,,,,pcs,$
        J1,{AT},,Cut,1,10
        ,,,,,
        ID , ARRIVAL,Due_Date,Functions,Quantities,Revenue
        J2,{AT},,Cut,2,20
        Total,2 jobs,,,3,30

        Printed by the night shift
    """)
    assert [job.id for job in found.jobs] == ["J1", "J2"]
    assert says(found, "The header is row 3")
    assert says(found, "Row 9 ('Total') was left out")


def test_a_job_called_total_is_a_job():
    assert read(f"{HEADER}\nTotal 7,{AT},,Cut,1").jobs[0].id == "Total 7"


def test_a_column_is_named_or_left_out_by_flag():
    text = f"Ticket,arrival,due,Ship by,functions,quantities\nJ1,{AT},{AT},2026-03-01 12:00,Cut,1"
    assert "--column id=HEADER" in refusal(text)
    found = read(text, columns={"id": "ticket", "due": "Ship by"})
    assert (found.jobs[0].due, found.columns["due"]) == (utc("2026-03-01T12:00"), "Ship by")
    assert read(text, columns={"id": "Ticket", "due": ""}).jobs[0].due is None
    assert "did you mean 'Ticket'?" in refusal(text, columns={"id": "Tiket"})
    assert "did you mean 'arrival'?" in refusal(text, columns={"arival": "due"})


def test_a_misspelt_header_is_pointed_out():
    assert says(read(f"id,arrival,deu,functions,quantities\nJ1,{AT},{AT},Cut,1"), "'due=deu'")


def test_two_columns_for_one_field_are_refused():
    assert "could each be due" in refusal(f"{HEADER},Due\nJ1,{AT},{AT},Cut,1,{AT}")


def test_functions_take_the_shops_spelling_and_near_misses_are_pointed_out():
    shops = [shop_with("CoverBind", "Laminate")]
    found = read(f'{HEADER}\nJ1,{AT},,"cover bind, Laminte","1, 1"', shops=shops)
    assert steps(found.jobs[0]) == [("CoverBind", 1), ("Laminte", 1)]
    assert says(found, "'Laminte'; did you mean 'Laminate'?")


def test_an_accent_stored_two_ways_is_one_function():
    job = one_job("D\u00e9coupe, De\u0301coupe", "1, 1")
    assert job.steps[0].function == job.steps[1].function


def test_all_problems_come_at_once_with_file_row_column_value_and_mend():
    message = refusal(
        f"""
        {HEADER}
        J1,{AT},soon,Cut,-1
        J2,{AT},,Cut,1
        J3,{AT},,"<Cut, Bind>","<1, NaN>"
        1.23457E+11,{AT},,Cut,#REF!
        """,
        "week6.csv",
    )
    lines = message.splitlines()
    assert lines[0] == "week6.csv has 5 problems:"
    assert lines[2] == (
        "  row 2, column 'due', value 'soon': not a date or time; write it like 2026-02-03 15:04"
    )
    for cause in ("between 0 and", "step 2 has 'NaN'", "rounded this id", "spreadsheet's error"):
        assert cause in message
    assert "--skip-bad" in lines[-1]


def test_problems_past_the_cap_are_counted():
    message = refusal("\n".join([HEADER, *(f"J{n},{AT},,Cut,x" for n in range(12_000))]))
    assert message.splitlines()[-1] == "  and 11,980 more"
    assert len(message.splitlines()) == 22


def test_skipping_keeps_the_good_jobs_and_lists_the_rest():
    text = f'{HEADER}\nJ1,{AT},,"Cut,1\nJ2,{AT},,Cut,1\nJ3,{AT},,Cut,1,5\nJ4,{AT},,Cut,1'
    found = read(text, skip_bad=True)
    assert [job.id for job in found.jobs] == ["J2", "J4"]
    assert [(p.job, p.place) for p in found.skipped] == [("J1", "row 2"), ("J3", "row 4")]


def test_skipping_never_falls_back_on_an_older_revision():
    text = f"{HEADER},revision\nJ1,{AT},,Cut,1,1\nJ1,{AT},,Cut,x,2\nJ2,{AT},,Cut,1,1"
    assert [job.id for job in read(text, skip_bad=True).jobs] == ["J2"]


def test_repeats_count_once_and_the_highest_revision_stands():
    rows = [
        f"J1,{AT},,Cut,{quantity},{revision}" for quantity, revision in ((7, 2), (5, 1), (7, 2))
    ]
    (job,) = read("\n".join([f"{HEADER},revision", *rows])).jobs
    assert (job.revision, steps(job)) == (2, [("Cut", 7)])


def test_two_jobs_with_one_id_are_refused():
    assert "row 2 has another job" in refusal(f"{HEADER}\nJ1,{AT},,Cut,1\nJ1,{AT},,Cut,2")


def test_completion_before_arrival_is_refused():
    text = f"{HEADER},completed\nJ1,{AT},,Cut,1,2026-02-01T08:00Z"
    assert "lies before the arrival" in refusal(text)


def test_a_default_arrival_is_used_only_where_given_and_is_noted():
    text = "id,functions,quantities\nJ1,Cut,1"
    assert "no column for arrival" in refusal(text)
    found = read(text, default_arrival=utc("2026-02-02T09:00"))
    assert found.jobs[0].arrival == utc("2026-02-02T09:00")
    assert says(found, "The arrival is missing for 1 job")


def test_control_characters_never_reach_a_message():
    message = refusal(f"{HEADER}\nJ\x1b[2J,{AT},,Cut,1")
    assert "control characters" in message
    assert "\x1b" not in message


def test_changing_a_copy_of_one_job_leaves_the_others_alone():
    first, second = read(f"{HEADER}\nJ1,{AT},,Cut,1\nJ2,{AT},,Cut,1").jobs
    assert "required" in first.model_copy(update={"required": True}).model_fields_set
    assert second.model_fields_set == {"id", "arrival", "steps"}


def test_a_long_read_tells_its_progress():
    told = []
    rows = (f"J{number},{AT},,Cut,1" for number in range(10_001))
    found = read("\n".join([HEADER, *rows]), progress=lambda *event: told.append(event))
    assert [job.id for job in found.jobs] == [f"J{number}" for number in range(10_001)]
    shares = [share for stage, share in told if stage == "reading jobs"]
    assert shares == pytest.approx([0, 0.5, 1], abs=0.001)
