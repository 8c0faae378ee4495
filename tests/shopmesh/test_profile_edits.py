"""Two editors of one shop."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from messages import InputError, ShopProfile
from shopmesh.operations.profile_edits import ProfileEdit, carry_over, review_edits, save_edits
from shopmesh.reports.profile_wording import change_rows, place_in_words
from tests.ledger import profile
from workers.ledger.reads.shops import add_shops, read_profile

BASE = profile(holidays=["2026-01-01"])


def speed(value):
    return lambda raw: raw["machines"][0]["functions"]["cut"].update(units_per_hour=value)


def hours(end):
    return lambda raw: raw.update(shifts=[{"days": ["mon"], "start": "08:00", "end": end}])


def without(machine):
    return lambda raw: raw.update(machines=[m for m in raw["machines"] if m["id"] != machine])


APART = [
    speed(2),
    hours("16:00"),
    without("bind"),
    lambda raw: raw["holidays"].append("2026-12-25"),
    lambda raw: raw["holidays"].remove("2026-01-01"),
    lambda raw: raw["machines"][0].update(cell="north"),
    lambda raw: raw["machines"][0]["functions"].update(machines={"pace": 2}),
    lambda raw: raw["machines"].append({"id": "new", "functions": {"cut": {}}}),
    lambda raw: raw.setdefault("destinations", {}).update(east={"cost": 1}),
    lambda raw: raw.setdefault("destinations", {}).update(west={"cost": 2}),
]


def edited(*changes):
    raw = BASE.model_dump(mode="json")
    for change in changes:
        change(raw)
    return ShopProfile.model_validate(raw)


def edit(*changes):
    return ProfileEdit(base=BASE, changed=edited(*changes))


def test_edits_of_different_things_come_to_what_one_editor_would_have_made():
    rng = random.Random(0)
    for _ in range(200):
        mine, theirs = (rng.sample(APART, rng.randrange(6)) for _ in range(2))
        both = edited(*dict.fromkeys([*theirs, *mine]))
        assert carry_over(edit(*mine), edited(*theirs)) == (both, [])


@pytest.mark.parametrize(
    ("mine", "theirs", "place"),
    [
        (speed(2), speed(3), "Machine cut · Function cut · Units an hour"),
        (hours("16:00"), hours("18:00"), "Working hours"),
        (speed(2), without("cut"), "Machine cut"),
        (without("cut"), speed(2), "Machine cut"),
    ],
)
def test_edits_of_the_same_thing_are_a_clash(mine, theirs, place):
    merged, clashes = carry_over(edit(mine), edited(theirs))
    assert (change_rows(edited(mine), merged), [*map(place_in_words, clashes)]) == ([], [place])


def test_edits_that_do_not_fit_together_are_refused():
    with pytest.raises(InputError, match="does not fit theirs"):
        carry_over(edit(lambda r: r.update(waits={"cut": {"minutes": 5}})), edited(without("cut")))


def test_of_many_who_save_at_once_none_loses_an_edit(db):
    add_shops(db, [BASE])
    days = [date(2026, 3, day) for day in range(1, 9)]

    def add_holiday(day):
        edits = [edit(lambda raw: raw["holidays"].append(day))]
        while not save_edits(db, edits):
            edits = [review.edit for review in review_edits(db, edits)]

    with ThreadPoolExecutor(len(days)) as pool:
        list(pool.map(add_holiday, days))
    assert sorted(read_profile(db, "a").holidays) == [*BASE.holidays, *days]


def test_a_save_may_be_sent_twice_but_a_new_shop_never_replaces_another(db):
    new = ProfileEdit(base=None, changed=BASE)
    assert [save_edits(db, [new]) for _ in range(2)] == [True, True]
    rivals = [ProfileEdit(base=None, changed=shop) for shop in (profile("b"), profile("a"))]
    assert not save_edits(db, rivals)
    assert [review.was_overtaken for review in review_edits(db, rivals)] == [False, True]
