"""What a new profile would do to a shop and to its open work, and saving it."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.operations.profile_differences import differences
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.shops import add_shops, read_live_shop, read_profiles, shop_ids
from workers.runtime.database import Database


class JobEffect(BaseModel):
    job: str
    effect: Literal["cannot_be_made", "at_risk", "no_longer_at_risk"]
    lacking: str | None = Field(description="The function that the shop can no longer do.")
    due: datetime | None
    expected_before: datetime
    expected: datetime | None = Field(description="Null if it cannot be made.")


class ProfileChange(BaseModel):
    profile: ShopProfile = Field(exclude=True, description="As it is to be stored.")
    outcome: Literal["added", "updated"]
    differences: list[str] = []
    kept_design: str | None = Field(None, description="The design job whose layout stays.")
    held_jobs: int = Field(0, description="Open jobs and reserved orders.")
    effects: list[JobEffect] = []


def plan_changes(
    db: Database, profiles: Sequence[ShopProfile], *, replace_layout: bool = False
) -> list[ProfileChange]:
    """Stores nothing. An applied layout outlasts the shop's old cells, unless `replace_layout`."""
    for shop_id, times in Counter(profile.id for profile in profiles).items():
        if times > 1:
            raise InputError(f"{times} profiles have the id {shop_id!r}; give each shop its own")
    stored, known = {profile.id: profile for profile in read_profiles(db)}, set(shop_ids(db))
    return [
        _change(db, stored[new.id], new, replace_layout)
        if new.id in stored
        else ProfileChange(profile=new, outcome="updated" if new.id in known else "added")
        for new in profiles
    ]


def save_changes(db: Database, changes: Sequence[ProfileChange]) -> None:
    add_shops(db, [change.profile for change in changes])


def _change(
    db: Database, old: ShopProfile, new: ShopProfile, replace_layout: bool
) -> ProfileChange:
    design_id = None
    if not replace_layout and _cells(new, old) != _cells(old, new):
        design_id = _design_undone(db, old, new)
    if design_id:
        cells = _cells(old, new)
        machines = (m.model_copy(update={"cell": cells.get(m.id, m.cell)}) for m in new.machines)
        new = new.model_copy(update={"machines": tuple(machines)})
    held_jobs, effects = _effects(db, old, new) if new != old else (0, [])
    return ProfileChange(
        profile=new,
        outcome="updated",
        differences=differences(old, new),
        kept_design=design_id,
        held_jobs=held_jobs,
        effects=effects,
    )


def _cells(profile: ShopProfile, other: ShopProfile) -> dict[str, str | None]:
    """The cell of each machine that the other profile has too."""
    shared = {machine.id for machine in other.machines}
    return {machine.id: machine.cell for machine in profile.machines if machine.id in shared}


def _design_undone(db: Database, old: ShopProfile, new: ShopProfile) -> str | None:
    """The design job whose layout is in use, if `new` has the cells from before a design."""
    from workers.cells.service.control import list_jobs, read_result

    in_use, is_from_before = None, False
    for job in (job for job in list_jobs(db) if job.shop == old.id and job.applied):
        submitted, result = read_result(db, job.id)
        is_from_before |= _cells(submitted, new) == _cells(new, submitted)
        design = result.design(job.applied)
        named = zip(design.cell_names, design.cells, strict=True)
        cell_of = {machine: name for name, machines in named for machine in machines}
        if all(cell_of.get(machine.id, machine.cell) == machine.cell for machine in old.machines):
            in_use = in_use or job.id
    return in_use if is_from_before else None


def _effects(db: Database, old: ShopProfile, new: ShopProfile) -> tuple[int, list[JobEffect]]:
    """How many jobs the shop holds, and those whose prospects change."""
    live, now = read_live_shop(db, old), read_clocks(db).at_shop(old.id)
    if now is None or not (live.open_jobs or live.reserved):
        return 0, []
    # These load the simulator.
    from workers.routing.policy import LIKELY
    from workers.turnaround.service.loading import forecast_change

    pairs, effects = forecast_change(db, live, now, new), []
    for was, is_now in pairs:
        was_late, is_late = (one.on_time_chance < LIKELY - 1e-9 for one in (was, is_now))
        stuck = is_now.lacking is not None and was.lacking is None
        if stuck or was_late != is_late:
            risk: Literal["at_risk", "no_longer_at_risk"]
            risk = "at_risk" if is_late else "no_longer_at_risk"
            effect = JobEffect(
                job=was.job.id,
                effect="cannot_be_made" if stuck else risk,
                lacking=is_now.lacking,
                due=was.job.due,
                expected_before=was.expected,
                expected=None if is_now.lacking else is_now.expected,
            )
            effects.append(effect)
    return len(pairs), effects
