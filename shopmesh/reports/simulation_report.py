"""The page that `simulate --report` writes."""

from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from shopmesh.reports.gantt import MOST_BARS, lay_out_gantt
from shopmesh.reports.page import write_page
from shopmesh.reports.simulation_wording import basis, busiest_first, figure_rows, share_row
from shopsim.arrays import INSTANT
from shopsim.calendars import to_time
from shopsim.runs.simulation import Simulation

_LATE_JOBS_SHOWN = 20


def write_simulation_report(path: Path, simulation: Simulation) -> None:
    profile, summary = simulation.shop.profile, simulation.summary()
    done = simulation.done_clocks()
    lateness = done - simulation.arrays.terms.due_clock
    late = lateness > INSTANT
    latest = np.argsort(-lateness, kind="stable")[: min(late.sum(), _LATE_JOBS_SHOWN)]
    times = simulation.arrays.ready_clock, simulation.arrays.terms.due_clock, done
    machines = {machine.id: machine for machine in profile.machines}
    write_page(
        path,
        "simulation.html",
        title=f"Simulation of {profile.id}",
        basis=basis(simulation),
        replications=simulation.count,
        zone=ZoneInfo(profile.timezone),
        figures=figure_rows(summary),
        bottleneck=summary.bottleneck,
        has_cells=any(machine.cell for machine in profile.machines),
        machines=[
            (machines[name], share_row(summary, name), summary.utilisation[name].mean)
            for name in busiest_first(summary)
        ],
        gantt=lay_out_gantt(simulation, late),
        most_bars=MOST_BARS,
        late_count=int(late.sum()),
        late_jobs=[
            (simulation.ids[k], [to_time(float(t[k])) for t in times], lateness[k]) for k in latest
        ],
    )
