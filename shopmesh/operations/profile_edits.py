"""An edit of a profile: its review, and a save that never overwrites another editor's work."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ValidationError, model_validator

from messages.errors import InputError, describe
from messages.shop import ShopProfile
from shopmesh.operations.profile_changes import ProfileChange, plan_changes
from shopmesh.operations.profile_differences import LISTED_BY_ID, Difference, parts_of
from workers.ledger.reads.shops import read_profiles, replace_shops
from workers.runtime.database import Database

Place = tuple[str, ...]


class ProfileEdit(BaseModel):
    """`base` is the profile that the editor started from. A new shop has none."""

    base: ShopProfile | None
    changed: ShopProfile

    @model_validator(mode="after")
    def _is_of_one_shop(self) -> Self:
        if self.base and self.base.id != self.changed.id:
            raise ValueError("a shop's id cannot be changed")
        return self


class Review(NamedTuple):
    """`edit` starts from the profile that is stored now, and `asked` from the editor's own."""

    asked: ProfileEdit
    edit: ProfileEdit
    change: ProfileChange
    clashes: list[Place]  # what both the editor and another have changed

    @property
    def was_overtaken(self) -> bool:
        return self.asked.base != self.edit.base


def edits_from_file(db: Database, profiles: Sequence[ShopProfile]) -> list[ProfileEdit]:
    """Each replaces the stored profile with its id, if there is one."""
    stored = {profile.id: profile for profile in read_profiles(db)}
    return [ProfileEdit(base=stored.get(profile.id), changed=profile) for profile in profiles]


def review_edits(
    db: Database, edits: Sequence[ProfileEdit], *, replace_layout: bool = True
) -> list[Review]:
    """Stores nothing. Each edit is carried over to whatever others have saved since it began."""
    stored = {profile.id: profile for profile in read_profiles(db)}
    bases = [stored.get(edit.changed.id) for edit in edits]
    carried = [carry_over(edit, base) for edit, base in zip(edits, bases, strict=True)]
    changes = plan_changes(db, [profile for profile, _ in carried], replace_layout=replace_layout)
    return [
        Review(asked, ProfileEdit(base=base, changed=change.profile), change, clashes)
        for asked, base, change, (_, clashes) in zip(edits, bases, changes, carried, strict=True)
    ]


def save_edits(db: Database, edits: Sequence[ProfileEdit]) -> bool:
    """Saves all, or none if a shop has changed since its edit began: review them again then."""
    changed, bases = [edit.changed for edit in edits], [edit.base for edit in edits]
    # The second finds an edit that was sent twice.
    return replace_shops(db, changed, bases) or replace_shops(db, changed, changed)


def carry_over(edit: ProfileEdit, stored: ShopProfile | None) -> tuple[ShopProfile, list[Place]]:
    """The stored profile with the edit's changes. Where they clash, the edit's value stands."""
    if stored is None or edit.base is None:
        return edit.changed, []
    clashes: list[Place] = []
    try:
        merged = _merged((), edit.base, edit.changed, stored, clashes)
        return ShopProfile.model_validate(merged), clashes
    except ValidationError as error:
        raise InputError(
            f"someone has changed {stored.id} meanwhile, and your edit does not fit theirs "
            f"({describe(error)}). Nothing was saved; open the shop again"
        ) from None


def _merged(place: Place, base: Any, mine: Any, theirs: Any, clashes: list[Place]) -> Any:
    if mine in (base, theirs):
        return theirs
    if theirs == base:
        return mine
    old, own, other = map(parts_of, (base, mine, theirs))
    if old is not None and own is not None and other is not None:
        merged = {
            name: _merged((*place, name), old.get(name), own.get(name), other.get(name), clashes)
            for name in other | own
        }
        if not place:
            merged |= {key: list(merged[key].values()) for key in LISTED_BY_ID}
        return {str(name): part for name, part in merged.items() if part is not None}
    # Two sets of working hours are rivals. Other lists, such as the holidays, add up.
    if isinstance(mine, tuple) and place[-1] != "shifts":
        removed, added = Difference(place, base, mine).removed_and_added()
        return tuple(dict.fromkeys(one for one in (*theirs, *added) if one not in removed))
    clashes.append(place)
    return mine
