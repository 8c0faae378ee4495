"""A simulation's figures in words, the same on the terminal and in the report."""

from typing import NamedTuple

import numpy as np

from shopmesh.text import counted, duration_unit, number
from shopsim.runs.figures import Estimate
from shopsim.runs.simulation import Simulation, Summary

_LABELS = {
    "late": "Late jobs",
    "tardiness_minutes": "Tardiness per job",
    "turnaround_minutes": "Turnaround per job",
    "makespan_minutes": "Makespan",
    "moves": "Moves between cells",
}


class FigureRow(NamedTuple):
    label: str
    mean: str
    interval: str  # empty for one replication


def basis(simulation: Simulation) -> str:
    profile, jobs = simulation.shop.profile, len(simulation.ids)
    text = f"{counted(jobs, 'job')} in shop {profile.id}"
    draws = any(w.variability for w in profile.waits.values()) or any(
        machine.breakdowns for machine in profile.machines
    )
    if not (profile.variability or draws):
        text += ". Its profile leaves nothing to chance, so every run is the same."
    elif simulation.count == 1:
        text += f", one run with seed {simulation.seed}. --replications gives means with intervals."
    else:
        text += f", {simulation.count:,} runs with seed {simulation.seed}."
    if jobs and np.isinf(simulation.arrays.terms.due_clock).all():
        text += " No job has a due time, so none can be late; --lead-hours gives them one."
    return text


def figure_rows(summary: Summary) -> list[FigureRow]:
    rows, figures = [], summary.figures()
    for name, label in _LABELS.items():
        figure = figures[name]
        size, unit = duration_unit(figure.mean) if name.endswith("_minutes") else (1, "")
        rows.append(_row(label, figure, figure.interval(), size, unit))
    return rows


def share_row(summary: Summary, machine: str) -> FigureRow:
    share = summary.utilisation[machine]
    return _row(machine, share, share.interval(1), 0.01, "%")


def busiest_first(summary: Summary) -> list[str]:
    return sorted(summary.utilisation, key=lambda machine: -summary.utilisation[machine].mean)


def _row(
    label: str, figure: Estimate, interval: tuple[float, float] | None, size: float, unit: str
) -> FigureRow:
    def spelled(value: float) -> str:
        return f"{value / size:,.1f}" if unit or interval else number(value)

    ends = f"{spelled(interval[0])} to {spelled(interval[1])} {unit}" if interval else ""
    if figure.margin == 0:
        ends = "the same in each run"
    return FigureRow(label, f"{spelled(figure.mean)} {unit}".rstrip(), ends.rstrip())
