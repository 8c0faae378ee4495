import json
from datetime import date

import pytest

from messages import ShopProfile
from messages.shop import Capability, Machine, Operator
from shopmesh.files.jobs import FileError, ReadOptions
from shopmesh.files.profiles import parse_profiles, read_profile, write_profile
from tests.shopmesh.files.helpers import EXAMPLES, as_bytes, workbook

MACHINE = '[[machines]]\nid = "Saw"\n[machines.functions]\nCut = { units_per_hour = 10 }\n'
TABLE = "machine,function,units_per_hour"
NIGHTS = {"days": ["sat", "sun", "mon"], "start": "22:00", "end": "06:00"}
EVERYTHING = ShopProfile.model_validate(
    {
        "id": "=Süd 007",
        "timezone": "Europe/Berlin",
        "holidays": ["2026-04-03", "2026-12-25"],
        "move_minutes": 1.125,
        "delivery_hours": 2,
        "dispatch": "edd",
        "variability": 0.2,
        "leave_busy_cell": True,
        "shifts": [NIGHTS, {"days": ["wed", "fri"], "start": "00:00", "end": "24:00"}],
        "machines": [
            {
                "id": "001",
                "cell": "NA",
                "cost_per_hour": 0,
                "functions": {
                    'Cut "A4", 1.5': {
                        "units_per_hour": 1234.567,
                        "setup_minutes": 4,
                        "makeready_minutes": 1.5,
                        "pace": 0.8,
                    },
                    "Proof": {},
                    "Bind": {"units_per_hour": 1e-3},
                },
                "breakdowns": {"mean_hours_between": 100, "mean_repair_hours": 2},
                "downtime": [{"start": "2026-03-02T08:00Z", "end": "2026-03-02T12:00Z"}],
                "shifts": [NIGHTS],
            },
            {"id": "Total", "functions": {"Bind": {"units_per_hour": 5}}},
        ],
        "operators": [
            {"id": "Lee, Ann", "functions": ["Bind", 'Cut "A4", 1.5'], "shifts": [NIGHTS]},
            {"id": "None", "functions": ["Bind"]},
        ],
        "waits": {"Bind": {"minutes": 30, "variability": 1}},
        "accepting": False,
        "special_days": [
            {"date": "2026-06-06", "start": "09:00", "end": "13:00"},
            {"date": "2026-06-06", "start": "22:00", "end": "02:00"},
        ],
        "destinations": {"north, 1": {"hours": 0, "cost": 5.125}, "NA": {}, "*": {"hours": 48}},
    }
)


def parse(content, name="shop.toml", notes=None, **options):
    tell = None if notes is None else notes.append
    return parse_profiles(as_bytes(content), name, ReadOptions(**options), tell=tell)


def refusal(content, name="shop.toml"):
    with pytest.raises(FileError) as caught:
        parse(content, name)
    return str(caught.value)


@pytest.mark.parametrize("ending", ["toml", "json", "csv", "tsv", "xlsx", "toml.gz"])
def test_every_key_of_a_profile_survives_every_form(tmp_path, ending):
    assert EVERYTHING.model_fields_set == set(ShopProfile.model_fields)
    assert EVERYTHING.machines[0].model_fields_set == set(Machine.model_fields)
    assert EVERYTHING.operators[0].model_fields_set == set(Operator.model_fields)
    assert next(iter(EVERYTHING.machines[0].functions.values())).model_fields_set == set(
        Capability.model_fields
    )
    write_profile(tmp_path / f"shop.{ending}", EVERYTHING, comment="Two\nlines \x1b")
    assert read_profile(tmp_path / f"shop.{ending}") == EVERYTHING


def test_the_examples_need_no_assumption():
    notes = []
    shops = [read_profile(path, tell=notes.append) for path in (EXAMPLES / "shops").iterdir()]
    assert (sorted(shop.id for shop in shops), notes) == (["bristol", "cork", "leeds"], [])


def test_misspelt_keys_and_values_all_come_at_once_with_suggestions():
    text = 'id = "a"\ntimezone = "America/New York"\ndispatch = "fifi"\nholiday = []\n'
    assert refusal(text + MACHINE.replace("units_per", "unit_per")).splitlines() == [
        "shop.toml has 4 problems:",
        "  key 'timezone', value 'America/New York': not a time zone; "
        "did you mean 'America/New_York'?",
        "  key 'dispatch', value 'fifi': not a dispatch rule; did you mean 'fifo'?",
        "  machine 'Saw', key 'functions.Cut.unit_per_hour': not a key of a profile here; "
        "did you mean 'units_per_hour'?",
        "  key 'holiday': not a key of a profile here; did you mean 'holidays'?",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"id = north\n{MACHINE}", "line 1, value 'id = north': not valid TOML"),
        (f'id = "a"\n{MACHINE.replace("10", "0")}', "must be greater than 0"),
        (f'id = "a"\n{MACHINE}{MACHINE}', "2 machines have the id 'Saw'"),
        (f'id = "a"\n{MACHINE}[[operators]]\ntimezone = "UTC"', "move it above the first"),
        (f'id = "a"\nholidays = ["03/04/2026"]\n{MACHINE}', "not a clear date"),
        (f'id = "a"\n[[shifts]]\ndays = ["mun"]\n{MACHINE}', "shift 1, key 'days': 'mun' is not"),
        ('{"id": "a", "holidays": [null]}', "'None' is not a clear date"),
        ('id = "a"', "key 'machines': missing"),
        ("id = " + "[" * 5_000 + "]" * 5_000, "nests deeper"),
        ('[{"id": "J1", "steps": []}]', "this is a file of jobs"),
    ],
    ids=range(10),
)
def test_a_faulty_document_is_explained(text, cause):
    assert cause in refusal(text)


def test_spellings_that_can_mean_only_one_thing_are_taken():
    (shop,) = parse(
        'id = 7\ntimezone = "europe/berlin"\ndispatch = "EDD"\nmove_minutes = "2.5"\n'
        f'[[shifts]]\ndays = "Monday to Wed"\nstart = 06:00:00\nend = "2:30 pm"\n{MACHINE}'
    )
    assert (shop.id, shop.timezone, shop.dispatch) == ("7", "Europe/Berlin", "edd")
    assert shop.move_minutes == 2.5
    assert shop.shifts[0].model_dump() == {
        "days": ("mon", "tue", "wed"),
        "start": "06:00",
        "end": "14:30",
    }


def test_null_in_json_means_not_given():
    machine = {"id": "Saw", "cost_per_hour": None, "functions": {"Cut": {"units_per_hour": 1}}}
    (shop,) = parse(json.dumps({"id": "a", "timezone": None, "machines": [machine]}), "a.json")
    assert (shop.timezone, shop.machines[0].cost_per_hour) == ("UTC", 1)


def test_an_operators_skill_takes_the_machines_spelling_and_a_near_miss_is_pointed_out():
    notes = []
    text = f'id = "a"\n{MACHINE}[[operators]]\nid = "Ann"\nfunctions = ["CUT", "Cutt"]'
    assert parse(text, notes=notes)[0].operators[0].functions == ("Cut", "Cutt")
    assert "No machine does the function 'Cutt'; did you mean 'Cut'?" in notes


def test_a_spreadsheet_as_a_person_types_it():
    text = """
        Machines of the north works

        Workstation;Operation;Units/hour;Setup (min);Operators;Opening hours;Holidays;Remarks
        Saw;Cut;1.200,5;4;Ann, Ben;Mon-Fri 8-12, 13-17 & Sat 8am-1pm;03.04.2026;new
        Saw;Trim;900;;Ann;;25.12.2026;
    """
    notes = []
    (shop,) = parse(text, "north.csv", notes)
    assert (shop.id, shop.holidays) == ("north", (date(2026, 4, 3), date(2026, 12, 25)))
    assert shop.machines[0].functions["Cut"].units_per_hour == 1200.5
    assert [(o.id, o.functions) for o in shop.operators] == [
        ("Ann", ("Cut", "Trim")),
        ("Ben", ("Cut",)),
    ]
    assert [(len(s.days), s.start, s.end) for s in shop.shifts] == [
        (5, "08:00", "12:00"),
        (5, "13:00", "17:00"),
        (1, "08:00", "13:00"),
    ]
    assert "Not used: 'Remarks'." in notes


def test_one_workbook_may_hold_several_shops(tmp_path):
    rows = [["shop", *TABLE.split(",")], ["a", "Saw", "Cut", 1], [None, 7, "Cut", 1]]
    path = tmp_path / "shops.xlsx"
    path.write_bytes(workbook(Shops=[*rows, ["b", "Saw", "Cut", 2]]))
    shops = parse(path.read_bytes(), path.name)
    assert {s.id: [m.id for m in s.machines] for s in shops} == {"a": ["Saw", "7"], "b": ["Saw"]}
    with pytest.raises(FileError, match="holds the shops 'a', 'b'"):
        read_profile(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TABLE}\nSaw,Cut,0", "row 2, column 'units_per_hour', value '0': must be greater"),
        (f"{TABLE}\nSaw,Cut,", "row 2, column 'units_per_hour': empty"),
        (f"{TABLE}\nSaw,Cut,1\nSaw,Cut,2", "row 2 gives another value"),
        (f"{TABLE}\nSaw,Cut,1\nSAW,Trim,2", "row 2 spells it 'Saw'"),
        (f"{TABLE},timezone\nSaw,Cut,1,Berlin", "did you mean 'Europe/Berlin'?"),
        (f"{TABLE},setup_minuts\nSaw,Cut,1,5", "did you mean 'setup_minutes'?"),
        (f"{TABLE},Setup (h)\nSaw,Cut,1,5", "in another unit than setup_minutes"),
        (f"{TABLE},shifts\nSaw,Cut,1,days", "write it like mon-fri 06:00-22:00"),
        (f"{TABLE},shifts\nSaw,Cut,1,mon-fri 9-5", "write 17:00 for 5 pm"),
        (f"{TABLE},holidays\nSaw,Cut,1,03/04/2026", "--dates day-first"),
        ("machine,function\nSaw,Cut", "no column for units_per_hour"),
    ],
)
def test_a_faulty_spreadsheet_is_explained(text, cause):
    assert cause in refusal(text, "shop.csv")


def test_a_table_gives_overtime_freight_and_machines_with_no_speed():
    [shop] = parse(
        "machine;function;pace;Special days;Destination;Destination hours;Freight;Place\n"
        "S1;Saw;1,5;13.06.2026 9am-1pm;north;4;5,50;hall 2\n"
        ";;;04.07.2026 08:00 to 12:00;*;;;\n",
        "shop.csv",
    )
    assert shop.machines[0].functions == {"Saw": Capability(pace=1.5)}
    assert [(str(day.date), day.start, day.end) for day in shop.special_days] == [
        ("2026-06-13", "09:00", "13:00"),
        ("2026-07-04", "08:00", "12:00"),
    ]
    assert (shop.shipping("north"), shop.shipping("south")) == ((4, 5.5), (0, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TABLE}\nS1,Saw,\n", "empty; fill it in, or give a pace of 1"),
        (f"{TABLE},freight\nS1,Saw,1,5\n", "row 2: there is no destination; name the place"),
        (f"{TABLE},special_days\nS1,Saw,1,2026-06-06\n", "not a date with its hours"),
        (f"{TABLE},pace\nS1,Saw,1,0\n", "column 'pace', value '0': must be greater"),
        (f"{TABLE},Makeready (h)\nS1,Saw,1,1\n", "in another unit than makeready_minutes"),
        (f'id = "a"\n[destinations]\nn = {{ hour = 1 }}\n{MACHINE}', "did you mean 'hours'?"),
        (f'id = "a"\n[[special_days]]\ndate = "6/7/26"\n{MACHINE}', "special day 1, key 'date'"),
    ],
)
def test_a_faulty_pace_special_day_or_destination_is_placed(text, cause):
    assert cause in refusal(text, "shop")


def test_a_header_that_only_resembles_a_rare_column_is_passed_over():
    notes = []
    parse(f"{TABLE},Place,Designation,Machine site\nS1,Saw,1,a,b,c\n", "shop.csv", notes)
    assert "Not used: 'Place', 'Designation', 'Machine site'." in notes


def test_two_forms_of_one_accent_are_one_name():
    one, two = "\u00e9", "e\u0301"
    rows = [f"Orl{e}ans,M{n},Pli{e},1,Caf{e},Ren{e}" for n, e in enumerate((one, two))]
    [shop] = parse("\n".join([f"shop,{TABLE},cell,operators", *rows]), "shop.csv")
    machines = [{"id": e, "cell": e, "functions": {e: {"pace": 1}}} for e in (one, two)]
    [other] = parse(json.dumps({"id": "a", "machines": machines, "waits": {two: {"minutes": 1}}}))
    assert (shop.id, len(shop.operators), list(other.waits)) == (f"Orl{one}ans", 1, [one])
    for first, second in (shop.machines, other.machines):
        assert (first.cell, first.functions) == (second.cell, second.functions)
