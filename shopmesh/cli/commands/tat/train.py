from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import counted

if TYPE_CHECKING:
    from workers.runtime.database import Database
    from workers.turnaround.service.store import TrainingAnswer


def command(
    server: ServerOptions,
    shops: Annotated[
        list[str] | None, typer.Argument(metavar="[SHOP]...", help="Default: all.")
    ] = None,
    model: Annotated[
        Literal["default", "paper"], typer.Option(help="paper: fit the published network too.")
    ] = "default",
    wait: Annotated[bool, typer.Option(help="Wait for the workers, and show the outcome.")] = True,
    as_json: AsJson = False,
) -> None:
    """Train new models now. Each takes over only if it beats the current one."""
    from shopmesh.operations.profiles import choose_shops
    from workers.turnaround.service.store import request_training

    db = server.open()
    chosen = choose_shops(db, shops)
    numbers = {shop_id: request_training(db, shop_id, paper=model == "paper") for shop_id in chosen}
    outcomes = {}
    for shop_id, number in numbers.items():
        answer = _wait(db, shop_id, number) if wait else None
        outcomes[shop_id] = answer and answer.model_dump(exclude={"number"})
        if not as_json:
            typer.echo(f"{shop_id}: {_sentence(answer) if answer else 'a training is queued'}.")
    if as_json:
        print_json(outcomes)
    elif not outcomes:
        typer.echo("There is no shop yet; add one with `shopmesh shop add FILE`.")


def _wait(db: "Database", shop_id: str, number: int) -> "TrainingAnswer":
    from shopmesh.operations.health import RESTART_SECONDS, missing_workers, wait_for
    from workers.turnaround.service.store import read_answer

    return wait_for(
        lambda: read_answer(db, shop_id, number),
        lambda: missing_workers(db, "train"),
        kept="the training stays queued",
        seconds=RESTART_SECONDS,
    )


def _sentence(answer: "TrainingAnswer") -> str:
    if (card := answer.card) is None:
        return answer.detail
    own, current, bare = card.scores.compared()
    rivals = f"{bare:.2f} h for the bare forecast"
    if current is not None:
        rivals += f" and {current:.2f} h for the model in use"
    return (
        f"{card.id} {'takes over' if card.promoted else 'does not take over'}. On the latest "
        f"{counted(card.scores.jobs, 'job')} it scored {own:.2f} h, against {rivals}"
    )
