from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import counted, percent, short_time

if TYPE_CHECKING:
    from workers.turnaround.learning.journal import Accuracy
    from workers.turnaround.service.store import Version

_HEADERS = ("model", "state", "trained as of", "cause", "jobs", "pace", "rule")
_SCORES = ("score", "previous", "forecast")


def command(
    server: ServerOptions,
    shops: Annotated[
        list[str] | None, typer.Argument(metavar="[SHOP]...", help="Default: all.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List each shop's models with their scores."""
    from shopmesh.operations.profiles import choose_shops
    from workers.turnaround.service.store import read_accuracy, read_versions

    db = server.open()
    chosen = choose_shops(db, shops)
    found = {
        shop_id: (read_versions(db, shop_id), read_accuracy(db, shop_id)) for shop_id in chosen
    }
    if as_json:
        print_json({shop_id: {"models": v, "accuracy": a} for shop_id, (v, a) in found.items()})
        return
    for shop_id, (versions, accuracy) in found.items():
        typer.echo(f"{shop_id}: {_summary(versions, accuracy)}")
        if versions:
            print_table(_HEADERS + _SCORES, map(_row, versions), right=("jobs", "pace", *_SCORES))
            typer.echo()
    if any(versions for versions, _ in found.values()):
        typer.echo(
            "Scores are in working hours, and lower is better: the model's, that of the one\n"
            "in use before it, and the bare forecast's. A score is a mean error that counts\n"
            "the margins too. Pace 1.10: a tenth slower than the profile."
        )
    elif not found:
        typer.echo("There is no shop yet; add one with `shopmesh shop add FILE`.")


def _summary(versions: "list[Version]", accuracy: "Accuracy") -> str:
    current = next((f"model {v.id}" for v in versions if v.current), "the simulated forecast")
    text = f"uses {current}."
    if accuracy.error_hours is not None:
        text += (
            f" The last {counted(accuracy.jobs, 'job')} were off by {accuracy.error_hours:.2f} h."
        )
    if accuracy.promises_kept is not None:
        text += (
            f" {percent(accuracy.promises_kept)} of {counted(accuracy.promises, 'promise')} "
            "were kept."
        )
    return text


def _row(version: "Version") -> tuple[object, ...]:
    return (
        version.id,
        "in use" if version.current else "kept" if version.promoted else "lost",
        short_time(version.trained_at),
        version.cause,
        f"{version.jobs:,}",
        f"{version.pace:.2f}",
        version.dispatch,
        *(None if hours is None else f"{hours:.2f}" for hours in version.scores.compared()),
    )
