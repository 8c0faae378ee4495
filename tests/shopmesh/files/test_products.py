import json

import pytest

from messages.product import Product
from shopmesh.files.jobs import FileError, ReadOptions
from shopmesh.files.products import read_products
from tests.shopmesh.files.helpers import EXAMPLES, as_bytes, workbook

GATE = Product(
    id="007",
    steps=[
        {"function": "Cut", "quantity": 4, "family": "steel"},
        {"function": "Weld", "run_minutes": 15, "setup_minutes": 90},
        {"function": "Plate", "lead_hours": 240, "cost": 80},
    ],
    steps_by_shop={"cork": [{"function": "Laser", "quantity": 1}]},
)
TOML = """
[[products]]
id = "007"
steps = [
  { function = "Cut", quantity = "4", family = "steel" },
  { function = "Weld", run_minutes = 15, setup_minutes = 90 },
  { function = "Plate", lead_hours = 240, cost = 80 },
]
steps_by_shop.cork = [{ function = "Laser", quantity = 1 }]
"""
ROWS = [
    ["Part", "Site", "Seq", "Process", "Qty", "Run (h)", "Setup h", "Lead days", "family", "cost"],
    ["007", "", 30, "Plate", "", "", "", 10, "", 80],
    ["", "", 10, "Cut", 4, "", "", "", "steel", ""],
    ["007", "cork", 10, "Laser", 1, "", "", "", "", ""],
    ["007", "", 20, "Weld", "", 0.25, 1.5, "", "", ""],
]  # fmt: skip
HEAD = "product,function,quantity"


@pytest.fixture
def read(tmp_path):
    def read(content, name="products", **options):
        (tmp_path / name).write_bytes(as_bytes(content))
        return read_products(tmp_path / name, ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        TOML.replace("[[products]]", ""),
        GATE.model_dump_json(),
        json.dumps({"products": [GATE.model_dump()]}),
        "\n".join(";".join(map(str, row)).replace(".", ",") for row in ROWS),
        workbook(Products=ROWS),
    ],
    ids=["toml", "bare toml", "json", "json list", "csv", "xlsx"],
)
def test_every_form_gives_the_same_product(read, content):
    assert read(content) == [GATE]


def test_the_example_needs_no_assumption():
    notes = []
    assert read_products(EXAMPLES / "products.toml", tell=notes.append)
    assert notes == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOML.replace("run_minutes", "run_minuts"), "step 2, key 'run_minuts': not a key of a"),
        (TOML.replace("quantity = 1 ", "quantty = 1 "), "did you mean 'quantity'?"),
        (TOML.replace("80", "-80"), "product '007', step 3, key 'cost', value '-80': must be"),
        (TOML + TOML, "2 products have the id '007'"),
        ('id = "a"\n[[machines]]\nid = "m"', "this is a shop's profile"),
        ("[]", "this holds no product"),
        (f"{HEAD}\na,Cut,\n", "row 2, column 'quantity': give the step a quantity, its run"),
        (f"{HEAD}\n,Cut,1\n", "row 2, column 'product': empty"),
        (f"{HEAD}\na,,1\n", "row 2, column 'function': missing"),
        (f"{HEAD},shop\na,Cut,1,cork\n", "'a' has steps only for some shops"),
        (f"{HEAD},shop\na,Cut,1,\na,Cut,1,cork\n,Bend,1,\n", "row 4, column 'product': empty"),
        (f"{HEAD},step\na,Cut,1,10\na,Bend,1,10\n", "row 2 has this number too"),
        (f"{HEAD},Setup\na,Cut,1,2\n", "'Setup' may hold a time"),
        (f"{HEAD},run_hours,run_minutes\na,Cut,1,2,3\n", "keep one of the two"),
        (f"{HEAD},run_hours\na,Cut,1,-2\n", "column 'run_hours', value '-2': must be greater"),
        ("product,operation,quantity\na,0010,1\n", "'operation' holds only numbers"),
        (f"{HEAD}\ngate,Cut,1\nGATE,Bend,1\n", "row 2 spells it 'gate'"),
        (f"{HEAD}\n", "only a header"),
    ],
)
def test_a_fault_is_placed_and_nothing_is_passed_over(read, text, cause):
    with pytest.raises(FileError) as caught:
        read(text)
    assert cause in str(caught.value)


def test_columns_can_be_named(read):
    columns = {"product": "Artikel", "function": "Vorgang", "setup_hours": "Setup"}
    [product] = read("Artikel,Vorgang,qty,Setup\na,Cut,2,0.1\n", columns=columns)
    assert (product.steps[0].quantity, product.steps[0].setup_minutes) == (2, 6)
