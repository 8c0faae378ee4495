from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, print_json
from shopmesh.text import counted, printable, short_time

if TYPE_CHECKING:
    from shopmesh.operations.profile_changes import JobEffect, ProfileChange

_LINES_SHOWN = 20


def command(
    profiles: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="TOML, JSON or a spreadsheet.")
    ],
    files: FileOptions,
    server: ServerOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would change.")
    ] = False,
    replace_layout: Annotated[
        bool,
        typer.Option("--replace-layout", help="Take the file's old cells over an applied design."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Register shops, or update them and show what that does to their open work."""
    from shopmesh.operations.health import wait_for_ledger
    from shopmesh.operations.profile_changes import plan_changes, save_changes
    from shopmesh.operations.profiles import shop_ids

    shops = [shop for path in profiles for shop in files.read_profiles(path)]
    db = server.open()
    known = set(shop_ids(db))
    wait_for_ledger(db, [db.keys.shop(shop.id) for shop in shops if shop.id in known], seconds=2)
    changes = plan_changes(db, shops, replace_layout=replace_layout)
    if not dry_run:
        save_changes(db, changes)
    if as_json:
        by_shop = {change.profile.id: change for change in changes}
        print_json({"shops": {shop: c.outcome for shop, c in by_shop.items()}, "changes": by_shop})
    for change in changes:
        if not as_json:
            typer.echo("\n  ".join(map(printable, _lines(change, dry_run))))
        if change.kept_design:
            note(
                f"note: the file has the cells that {change.profile.id} had before design "
                f"{change.kept_design} was applied, so the applied layout stays. "
                f"--replace-layout takes the file's cells; `shopmesh design layout "
                f"{change.kept_design}` writes a file with the applied ones"
            )


def _lines(change: "ProfileChange", dry_run: bool) -> Iterator[str]:
    shop = change.profile
    functions = {function for machine in shop.machines for function in machine.functions}
    yield (
        f"{'would have ' * dry_run}{change.outcome} {shop.id}: "
        f"{counted(len(shop.machines), 'machine')}, {counted(len(functions), 'function')}"
    )
    for lines in (change.differences, list(map(_effect_line, change.effects))):
        yield from lines[:_LINES_SHOWN]
        if len(lines) > _LINES_SHOWN:
            yield f"and {len(lines) - _LINES_SHOWN:,} more; --json lists them all"
    if change.held_jobs and not change.effects:
        yield f"It holds {counted(change.held_jobs, 'job')}, and this puts none at risk."


def _effect_line(job: "JobEffect") -> str:
    if job.effect == "cannot_be_made":
        return f"{job.job} is at risk: it can no longer be made here, as it needs {job.lacking}."
    return (
        f"{job.job} is {job.effect.replace('_', ' ')}: due {short_time(job.due)}, expected "
        f"{short_time(job.expected)} in place of {short_time(job.expected_before)}."
    )
