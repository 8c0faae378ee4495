"""Writes a design as a shop profile."""

from pathlib import Path

from messages.shop import ShopProfile
from shopmesh.files.profiles import write_profile
from workers.cells.result.result import Result
from workers.cells.result.wording import simulate_flags


def write_layout(
    path: Path, profile: ShopProfile, result: Result, number: int | None = None
) -> None:
    design = result.design(number)
    comment = (
        f"Laid out as design {design.number}. For its figures, run\n"
        f"shopmesh simulate PROFILE JOBS {simulate_flags(result)}"
    )
    write_profile(path, design.lay_out(profile), comment.strip())
