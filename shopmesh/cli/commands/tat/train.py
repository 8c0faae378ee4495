"""`shopmesh tat train`."""

import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json
from shopmesh.text import counted

if TYPE_CHECKING:
    from workers.runtime.database import Database
    from workers.turnaround.service.store import TrainingAnswer

_POLL_SECONDS = 0.1
_WORKER_WAIT_SECONDS = 20  # for one that is being started again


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
    from workers.ledger.reads.shops import read_profile, shop_ids
    from workers.turnaround.service.store import request_training

    db = server.open()
    chosen = [read_profile(db, shop_id).id for shop_id in shops or shop_ids(db)]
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
    from messages.errors import UnavailableError
    from workers.runtime.heartbeats import living_roles
    from workers.turnaround.service.store import read_answer

    worker_seen = time.monotonic()
    while (answer := read_answer(db, shop_id, number)) is None:
        if living_roles(db)["train"]:
            worker_seen = time.monotonic()
        elif time.monotonic() - worker_seen > _WORKER_WAIT_SECONDS:
            raise UnavailableError(
                "no train worker is running, so the training stays queued; start one with "
                "`shopmesh worker train`"
            )
        time.sleep(_POLL_SECONDS)
    return answer


def _sentence(answer: "TrainingAnswer") -> str:
    if (card := answer.card) is None:
        return answer.detail
    scores = card.scores
    rivals = f"{scores.forecast_error_hours:.2f} h for the bare forecast"
    if scores.current_error_hours is not None:
        rivals += f" and {scores.current_error_hours:.2f} h for the model in use"
    return (
        f"{card.id} {'takes over' if card.promoted else 'does not take over'}. On the latest "
        f"{counted(scores.jobs, 'job')} it was off by {scores.error_hours:.2f} h, against {rivals}"
    )
