"""Holds each release's public surface, as `surface.py` listed it then. Never edit such a list."""

import json
import pkgutil
import re
from datetime import datetime
from pathlib import Path

import pytest

import shopmesh
from shopmesh.files.jobs import FileError, read_jobs
from shopsim.enterprise import EnterprisePlayer, print_enterprise
from tests.released.surface import entry, read_surface

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def breaks(released, today):
    """Each change that would stop a program written against `released`."""
    for name, then in released.items():
        if (now := today.get(name)) is None:
            yield f"{name} is gone"
            continue
        if now["ordered"][: len(then["ordered"])] != then["ordered"]:
            yield f"{name} took {then['ordered']}, and takes {now['ordered']}"
        yield from (f"{name} lost {n}" for n in then["named"] if n not in now["named"])
        yield from (f"{name} requires {n}" for n in now["required"] if n not in then["required"])


@pytest.mark.parametrize("release", ["0.1.0"])
def test_all_that_a_release_offered_is_still_there(db, release):
    released = json.loads((HERE / f"surface-{release}.json").read_text())
    assert list(breaks(released, read_surface(db))) == []


def test_the_surface_may_grow_and_not_shrink():
    released = {"f": entry("ab", "abc", "a")}
    assert not list(breaks(released, {"f": entry("abd", "abcd"), "g": entry()}))
    for changed in (
        entry("ba", "abc", "a"),
        entry("ab", "ab", "a"),
        entry("ab", "abc", "ab"),
        None,
    ):
        assert len(list(breaks(released, {"f": changed}))) == 1


def test_files_and_errors_have_the_attributes_that_0_1_0_showed(tmp_path):
    found = read_jobs(str(ROOT / "examples/orders.csv"))
    assert found.jobs
    assert found.columns
    assert (list(found.skipped), isinstance(found.notes, list | tuple)) == ([], True)
    (tmp_path / "bad.csv").write_text("id,arrival,function,quantity\nJ1,2026-03-02,cut,many\n")
    with pytest.raises(FileError) as bad:
        read_jobs(tmp_path / "bad.csv")
    assert len(bad.value.problems) == 1
    with pytest.raises(shopmesh.RequiredJobsError) as unfit:
        shopmesh.assign([[9], [7]], [[[5]], [[5]]], [[8]], required=[True, True])
    assert (unfit.value.proved, list(unfit.value.jobs)) == (True, [0, 1])


def test_enterprises_have_the_attributes_that_0_1_0_showed():
    enterprise = print_enterprise(seed=1, days=1)
    assert all(site.profile.id == site.truth.id for site in enterprise.sites)
    player, batch = EnterprisePlayer(enterprise.sites), enterprise.batches[0]
    player.advance(batch.closes)
    shop, event = player.events()[0]
    assert isinstance(event.time, datetime)
    player.place(batch.orders[0], shop)
    player.finish()
    assert {outcome.late for outcome in player.outcomes()} <= {False, True}


def test_every_name_that_the_reference_lists_today_exists():
    reference = (ROOT / "docs/reference/python.md").read_text()
    rows = re.findall(r"^\| `([a-z_.]+)` \| (.*) \|$", reference, re.M)
    assert len(rows) >= 8
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert callable(pkgutil.resolve_name(f"{module}:{name}"))
