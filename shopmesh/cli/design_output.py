"""Shows designs and design jobs on a terminal."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from shopmesh.cli.output import console, note, print_table
from shopmesh.text import counted

if TYPE_CHECKING:
    from workers.cells.result.result import Design, Goal, LayoutScores, Result
    from workers.cells.service.store import DesignJob, DesignStatus

_WIDTH = 100
_SECONDS_BETWEEN_LINES = 5
_STAGES = {"starting": "published method", "searching": "searching", "checking": "checking"}

# Takes the stage, the share that is done, the simulations so far, and the size of the front.
ShowProgress = Callable[[str, float, int, int], None]


def print_result(result: "Result") -> None:
    from workers.cells.result.wording import GOAL_TITLES, describe_basis

    headers = ["design", "cells", GOAL_TITLES[result.goal].lower(), "moves", "to move"]
    if result.check:
        headers += [f"check {result.goal}", "check moves"]
    compared = [design for design in result.published if design.number is None]
    rows = [_row(result, design) for design in (*result.designs, result.current, *compared)]
    print_table([*headers, ""], rows, right=headers[1:])

    chosen = result.design()
    _paragraph(f"Design {chosen.number} is recommended. {result.reason}")
    typer.echo()
    print_cells(chosen)
    _paragraph(describe_basis(result))


def print_cells(design: "Design") -> None:
    moved = {relocation.machine for relocation in design.moved}
    for name, machines in zip(design.cell_names, design.cells, strict=True):
        listed = ", ".join(machine + "*" * (machine in moved) for machine in machines)
        typer.echo(_wrap(f"{name} ({len(machines)}): {listed}", indent="    "))
    if moved:
        typer.echo(f"* {counted(len(moved), 'machine')} to move")


def print_status(status: "DesignStatus") -> None:
    from workers.cells.result.wording import GOAL_TITLES

    job = status.job
    typer.echo(f"design job {job.id} for {job.shop}: {describe_state(job)}")
    if job.error:
        typer.echo(job.error)
    if status.result:
        typer.echo()
        print_result(status.result)
    elif status.front:
        _paragraph("The best so far, on the search's own sample; they are checked at the end:")
        headers = ["cells", GOAL_TITLES[status.goal].lower(), "moves"]
        rows = [(len(point.cells), *_figures(point, status.goal)) for point in status.front]
        print_table(headers, rows, right=headers)


def status_json(status: "DesignStatus") -> dict[str, Any]:
    """A design job's `--json`. Once it has a result, that has every field of `design run`'s."""
    so_far = {"goal": status.goal, "designs": status.front}
    return job_json(status.job) | (dict(status.result) if status.result else so_far)


def job_json(job: "DesignJob") -> dict[str, Any]:
    return job.model_dump(exclude={"progress", "attempts"}) | {
        "stage": None if job.has_ended else job.progress.stage,
        "progress": round(job.progress.share, 3),
        "seconds": round(job.progress.seconds, 2),
    }


def describe_state(job: "DesignJob") -> str:
    if job.state == "running":
        stage = "stopping" if job.cancel_asked else _STAGES[job.progress.stage]
        return f"running ({stage}, {job.progress.share:.0%})"
    return job.state if job.applied is None else f"{job.state}, design {job.applied} applied"


@contextmanager
def progress_display() -> Iterator[ShowProgress]:
    """Shows a search's progress: a bar on a terminal, or a line now and then in a log."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    on_terminal, next_line = sys.stderr.isatty(), time.monotonic() + _SECONDS_BETWEEN_LINES
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns, TextColumn("{task.description}"), console=console(stderr=True), transient=True
    )
    task = bar.add_task("getting ready", total=1)

    def show(stage: str, share: float, simulations: int, designs: int) -> None:
        nonlocal next_line
        found = f"{counted(simulations, 'simulation')}, {counted(designs, 'design')}"
        text = f"{_STAGES.get(stage, stage)}: {found}"
        bar.update(task, completed=share, description=text)
        if not on_terminal and time.monotonic() >= next_line:
            next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
            note(f"{share:4.0%} {text}")

    if not on_terminal:
        yield show
        return
    with bar:
        yield show


def _row(result: "Result", design: "Design") -> Sequence[object]:
    label = design.number or ("today" if design is result.current else "paper")
    row = [label, len(design.cells), *_figures(design, result.goal), len(design.moved)]
    if result.check:
        row += _figures(design.check, result.goal) if design.check else ("", "")
    remarks = ["recommended"] * (design.number == result.recommended)
    if design.number and design.origin != "search" and result.method == "default":
        remarks.append("today" if design.origin == "today" else "paper")
    return [*row, ", ".join(remarks)]


def _figures(scores: "LayoutScores", goal: "Goal") -> tuple[str, str]:
    from workers.cells.result.wording import describe_delay, describe_number

    return describe_delay(scores.delay(goal), goal), describe_number(scores.moves)


def _paragraph(text: str) -> None:
    typer.echo("\n" + _wrap(text))


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
