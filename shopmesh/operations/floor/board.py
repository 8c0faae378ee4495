"""A shop's queue, shared out among its machines; and the search for one of its jobs."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from shopmesh.job_text import job_label
from shopmesh.operations.floor.jobs import FloorJob, FloorMachine
from shopmesh.operations.floor.plan import LaterStep, ShopPlan
from shopmesh.operations.floor.queue import Queue, Turn

_LATER_STEPS = 2


class Station(NamedTuple):
    """`turns` can be worked on here. The jobs of `later` have yet to get here."""

    machine: FloorMachine
    turns: list[Turn]
    later: list[LaterStep]


class Board(NamedTuple):
    stations: dict[str, Station]
    aside: list[Turn]  # at no machine: paused, at a vendor, made, or withdrawn


def lay_out_board(queue: Queue, plan: ShopPlan | None) -> Board:
    jobs = {turn.job.id: turn.job for turn in (*queue.coming, *queue.turns)}
    board = Board({}, [])
    for name, machine in queue.machines.items():
        later = _still_ahead(plan.steps_at.get(name, []) if plan else [], jobs)
        board.stations[name] = Station(machine, [], list(islice(later, _LATER_STEPS)))
    for turn in queue.turns:
        if turn.machine and turn.job.stage in ("waiting", "running"):
            board.stations[turn.machine].turns.append(turn)
        else:
            board.aside.append(turn)
    board.aside.sort(key=lambda turn: turn.job.stage not in ("withdrawn", "made"))
    return board


def search_queue(queue: Queue, text: str) -> list[Turn]:
    """The open and coming jobs whose number, product or attributes hold this text, in any case."""
    wanted = text.casefold()
    return [
        turn
        for turn in (*queue.turns, *queue.coming)
        if wanted in f"{turn.job.id}\n{job_label(turn.job.job)}".casefold()
    ]


def _still_ahead(steps: list[LaterStep], jobs: dict[str, FloorJob]) -> Iterator[LaterStep]:
    for step in steps:
        if (job := jobs.get(step.job)) and (step.number > job.number or job.stage == "coming"):
            yield step
