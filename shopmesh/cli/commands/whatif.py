from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, note_if_no_worker, print_json, print_table
from shopmesh.text import counted, printable, short_time

if TYPE_CHECKING:
    from shopmesh.reports.what_if_wording import Row

_LINES_SHOWN = 15


def command(
    shop: Annotated[str, typer.Argument(metavar="SHOP", help="A registered shop's id.")],
    profile: Annotated[Path, typer.Argument(metavar="PROFILE", help="Its changed profile.")],
    files: FileOptions,
    server: ServerOptions,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Decides the luck.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Play a shop's recorded jobs under its profile and under a changed one. Nothing is saved."""
    from shopmesh.files.profiles import only_profile
    from shopmesh.operations.health import wait_for_ledger
    from shopmesh.operations.profile_differences import differences
    from shopmesh.operations.profiles import read_profile
    from shopmesh.operations.what_ifs import ask_what_if, await_result
    from shopmesh.reports import what_if_wording as wording

    found = files.read_profiles(profile)
    changed = only_profile(profile, [one for one in found if one.id == shop] or found)
    db = server.open()
    current = read_profile(db, shop)
    if changed.id != shop:
        note(f"note: {profile} describes {changed.id!r}; it is played with the jobs of {shop!r}")
    wait_for_ledger(db, [db.keys.shop(shop)], seconds=10)
    what_if = ask_what_if(db, current, changed, seed)
    note_if_no_worker(db, "ledger", "design")
    result = await_result(db, what_if.id)
    changes = differences(current, changed.model_copy(update={"id": shop}))
    if as_json:
        print_json({"id": what_if.id, "shop": shop, "changes": changes, **dict(result)})
    else:
        lines = _first(changes or ["nothing: the profiles are the same"])
        typer.echo("\n  ".join(map(printable, [f"What changes at {shop}:", *lines])))
        _print(wording.basis(result), wording.figure_rows(result))
        machines = wording.machine_rows(result)
        more = f", for {_LINES_SHOWN} of {len(machines):,}" * (len(machines) > _LINES_SHOWN)
        _print(f"Utilisation by machine{more}:", machines[:_LINES_SHOWN])
        if held := result.held:
            title = f"The {counted(held.jobs, 'job')} in hand, forecast as of"
            _print(f"{title} {short_time(held.now)}:", wording.held_rows(held))
    for warning in result.warnings:
        note(f"warning: {printable(warning)}")


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _LINES_SHOWN
    return [*lines[:_LINES_SHOWN], *[f"and {more:,} more; --json lists them all"] * (more > 0)]


def _print(title: str, rows: Sequence["Row"]) -> None:
    typer.echo(f"\n{title}\n")
    headers = ["", "current", "changed", "difference", ""]
    cells = []
    for row in rows:
        figures = row.current, row.changed, row.difference
        spelled = (f"{value} ({ends})" if ends else value for value, ends in figures)
        cells.append([row.label, *spelled, row.verdict])
    print_table(headers, cells, right=headers[1:4])
