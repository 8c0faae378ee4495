"""A change of profile says what it does, and loses no applied layout."""

import pytest

from messages import ShopProfile
from shopmesh.operations.profile_changes import plan_changes, save_changes
from shopmesh.operations.profile_differences import differences
from tests.ledger import profile
from tests.week import Week, shop_profile
from tests.workers.cells.shops import job
from tests.workers.cells.test_design_jobs import SPLIT, work
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.ledger.reads.shops import add_shops, read_profile


def edited(shop, **fields):
    return ShopProfile.model_validate(shop.model_dump() | fields)


def without_the_machine(week):
    return profile("alder", functions=["print"])


def without_its_operator(week):
    return shop_profile("alder", operators=[{"id": "Ann", "functions": ["print"]}])


def with_downtime(week):
    cut, *others = shop_profile("alder").model_dump()["machines"]
    stop = {"start": week.at(0), "end": week.at(30)}
    return profile("alder", machines=[cut | {"downtime": [stop]}, *others])


@pytest.mark.parametrize(
    ("change", "effect"),
    [
        (without_the_machine, "cannot_be_made"),
        (without_its_operator, "cannot_be_made"),
        (with_downtime, "at_risk"),
    ],
)
def test_a_change_that_strands_open_work_says_so_and_puts_it_at_risk_at_once(db, change, effect):
    week = Week(db, shops=["alder"])
    week.alder.job_arrived(week.job("W", 2, due=20))
    week.route(week.job("A", 2, due=20))
    [planned] = plan_changes(db, [change(week)])
    assert [(job.job, job.effect) for job in planned.effects] == [("W", effect), ("A", effect)]
    assert week.at_risk() == []
    save_changes(db, [planned])
    assert week.at_risk() == ["W", "A"]
    [undone] = plan_changes(db, [shop_profile("alder")])
    assert [job.effect for job in undone.effects] == ["no_longer_at_risk"] * 2


def test_each_difference_names_its_place():
    before = profile(functions=["cut", "bind"])
    machines = [{"id": "cut", "functions": {"cut": {"units_per_hour": 2.5}}}]
    after = edited(before, machines=machines, holidays=["2026-12-25"], accepting=False)
    assert sorted(differences(before, after)) == [
        "accepting: true -> false",
        "holidays: added 2026-12-25",
        "machine bind: removed",
        "machine cut: functions: cut: units_per_hour: 1 -> 2.5",
    ]
    assert differences(before, before) == []


def test_the_old_file_does_not_undo_an_applied_layout_unless_asked(system, tmp_path):
    db, file = system.db, tmp_path / "shop.json"
    add_shops(db, [SPLIT])
    design_id = control.submit(db, SPLIT, [job(1, "a b"), job(2, "c d")], Options.of(cells=2)).id
    work(db)
    control.apply(db, design_id)
    applied = read_profile(db, "shop")
    file.write_text(edited(SPLIT, holidays=["2026-12-25"]).model_dump_json())

    said = system.cli("shop", "add", file)
    assert "holidays: added 2026-12-25" in said.stdout
    assert "the applied layout stays" in said.stderr
    assert read_profile(db, "shop") == edited(applied, holidays=["2026-12-25"])
    assert "cell: " in system.cli("shop", "add", file, "--replace-layout", "--dry-run").stdout
    assert read_profile(db, "shop").machines == applied.machines

    by_hand = edited(SPLIT, machines=[m.model_dump() | {"cell": "hall"} for m in SPLIT.machines])
    assert plan_changes(db, [by_hand])[0].profile == by_hand
    assert plan_changes(db, [SPLIT], replace_layout=True)[0].profile == SPLIT
