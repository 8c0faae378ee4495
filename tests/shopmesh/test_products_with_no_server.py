"""`--products`, and a job that is typed on the command line."""

import pytest

from messages import InputError, Step
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.typed_job import TypedJob
from tests.cli import shopmesh, shopmesh_json
from tests.ledger import MONDAY, profile
from tests.shopmesh.files.helpers import EXAMPLES

PRODUCTS = EXAMPLES / "products.toml"


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("Cut=500", {"function": "Cut", "quantity": 500}),
        ("a=b, c=2", {"function": "a=b, c", "quantity": 2}),
        ("Turn=6.5h,setup=90min", {"function": "Turn", "run_minutes": 390, "setup_minutes": 90}),
        ("Plate=10d, cost=85", {"function": "Plate", "lead_hours": 240, "cost": 85}),
        (
            "Print=40,run=1 h,lead=6h,family=silk",
            {"function": "Print", "quantity": 40, "run_minutes": 60, "lead_hours": 6}
            | {"family": "silk"},
        ),
    ],
)
def test_a_typed_step_has_units_or_its_own_times(text, fields):
    assert TypedJob(step=[text]).job(MONDAY).steps == (Step(**fields),)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"step": ["Turn=2h,setup=5"]}, "a time with no unit"),
        ({"step": ["Turn=2h,setpu=5min"]}, "write it like"),
        ({"step": ["Turn=2,run=1d"]}, "write it like"),
        ({"step": ["Turn=2,cost=-1"]}, "cost -1.0 does not fit"),
        ({"step": ["Turn=2"], "quantity": 3}, "--quantity goes with --product"),
        ({"step": ["Turn=2"], "product": "gate"}, "either"),
        ({"product": "gate", "quantity": -1}, "quantity: Input should be greater"),
    ],
)
def test_a_typed_job_loses_nothing_in_silence(flags, cause):
    with pytest.raises(InputError, match=cause):
        TypedJob(**flags).job(MONDAY)


def test_one_shops_study_takes_its_own_steps_and_refuses_an_unknown_product():
    options = ProductOptions([PRODUCTS])
    [job] = options.require_steps([TypedJob(product="cabinet").job(MONDAY)], profile("cork"))
    assert [step.function for step in job.steps] == ["Punch", "Bend", "PowderCoat"]
    with pytest.raises(InputError, match="no product 'Cabinets'; did you mean 'cabinet'"):
        options.require_steps([TypedJob(product="Cabinets").job(MONDAY)], profile("cork"))


def test_route_gives_orders_the_steps_of_their_products(tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text("id,product,quantity\nP1,cabinet,10\nP2,wardrobe,1\n")
    cork = EXAMPLES / "shops" / "cork.csv"
    routed, declined = shopmesh_json("route", orders, "--shop", cork, "--products", PRODUCTS)[
        "jobs"
    ]
    assert [step["quantity"] for step in routed["job"]["steps"]] == [60, 80, 10]
    assert declined["reason"] == "unknown_product"


def test_the_advice_for_a_profile_with_foreign_headers_can_be_followed(tmp_path):
    (tmp_path / "shop.csv").write_text("Anlage,Verfahren,Leistung\nS1,Saw,10\n")
    error = shopmesh("jobs", "none.csv", "--shop", "shop.csv", cwd=tmp_path, expect=2).stderr
    assert "`shopmesh shop template NEW.toml --from shop.csv`" in error
    columns = ("machine=Anlage", "function=Verfahren", "units_per_hour=Leistung")
    flags = [word for column in columns for word in ("--column", column)]
    shop = shopmesh_json("shop", "template", "--from", "shop.csv", *flags, cwd=tmp_path)
    assert shop["machines"] == [{"id": "S1", "functions": {"Saw": {"units_per_hour": 10}}}]
