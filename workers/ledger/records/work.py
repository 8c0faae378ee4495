"""Work to do, in a form that adds up: so a backlog in hours needs no look at the jobs.

A total is a whole number of billionths, under a name that says what it measures, of which
function, and what it waits for. An open job that has only units and can start is left out, since
the workload says all there is to say of it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from messages.job import Job, Step
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord

# What work waits for: nothing, an earlier step's lead time, or a release in Unix seconds.
_FREE, _BEHIND_LEAD = "0", "inf"
_GROWTH = f"growth {_FREE} "


@dataclass
class Effort:
    """Machine work of one function. `units` are those of steps with no running time."""

    units: float = 0
    run_minutes: float = 0
    setup_minutes: float = 0


@dataclass
class Work:
    """By function. `held` waits for a lead time, a release or a pause; `ready` for none."""

    ready: defaultdict[str, Effort] = field(default_factory=lambda: defaultdict(Effort))
    held: defaultdict[str, Effort] = field(default_factory=lambda: defaultdict(Effort))
    lead_steps: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(
        cls, totals: Mapping[str, int], workload_nanos: Mapping[str, int], now: datetime | None
    ) -> "Work":
        """Units of the workload that `totals` does not account for can start."""
        work, plain, seconds = cls(), Counter(workload_nanos), now.timestamp() if now else 0
        for name, nanos in totals.items():
            measure, until, function = name.split(" ", 2)
            if measure == "workload":
                plain[function] -= nanos
            elif measure == "lead_steps":
                work.lead_steps[function] += nanos // NANOS_PER_UNIT
            elif measure != "growth":
                effort = (work.held if float(until) > seconds else work.ready)[function]
                setattr(effort, measure, getattr(effort, measure) + nanos / NANOS_PER_UNIT)
        for function, nanos in (+plain).items():
            work.ready[function].units += nanos / NANOS_PER_UNIT
        return work


def open_job_totals(record: JobRecord) -> Counter[str]:
    """What this job adds to its shop's totals."""
    if not record.is_open:
        return Counter()
    job = record.versions[max(record.versions)].job
    growth = (
        Counter({f"{_GROWTH}{function}": n for function, n in record.growth_nanos().items()})
        if record.story
        else Counter()
    )
    if job.release is None and not record.is_paused and not any(map(_has_own_time, job.steps)):
        return growth
    begun = record.starts.keys() | record.reports.keys()
    left = enumerate(zip(record.remaining_steps(), record.steps_done(), strict=True), 1)
    steps = [(step, number in begun) for number, (step, done) in left if not done]
    totals = growth + _totals(steps, None if begun else job.release, is_paused=record.is_paused)
    for function, nanos in record.remaining_nanos():
        totals[f"workload {_FREE} {function}"] += nanos
    return totals


def growth_of(totals: Mapping[str, int]) -> dict[str, int]:
    """By function, the part of the open jobs' work that their shop has yet to confirm."""
    return {name.removeprefix(_GROWTH): n for name, n in totals.items() if name.startswith(_GROWTH)}


def order_totals(orders: Iterable[Job]) -> Counter[str]:
    """The whole work of orders that no shop has begun."""
    totals: Counter[str] = Counter()
    for order in orders:
        release = order.release if order.release and order.release > order.arrival else None
        totals.update(_totals([(step, False) for step in order.steps], release))
    return totals


def order_units(orders: Iterable[Job], growth_nanos: Mapping[str, int]) -> dict[str, float]:
    """The units of these orders together with the growth of open jobs, by function."""
    nanos = Counter(growth_nanos)
    for step in (step for order in orders for step in order.steps):
        nanos[step.function] += round(step.quantity * NANOS_PER_UNIT)
    return {function: n / NANOS_PER_UNIT for function, n in sorted(nanos.items()) if n}


def _has_own_time(step: Step) -> bool:
    return step.run_minutes is not None or bool(step.setup_minutes or step.lead_hours)


def _totals(
    steps: Iterable[tuple[Step, bool]], release: datetime | None, *, is_paused: bool = False
) -> Counter[str]:
    """Each step comes with whether it has begun, and so is set up and waits for nothing."""
    totals: Counter[str] = Counter()
    until = f"{release.timestamp():.0f}" if release else _FREE
    for step, has_begun in steps:
        until = _BEHIND_LEAD if is_paused else _FREE if has_begun else until
        amounts = {
            "units": step.quantity if step.needs_machine and step.run_minutes is None else 0,
            "run_minutes": step.run_minutes,
            "setup_minutes": 0 if has_begun else step.setup_minutes,
        }
        for measure, amount in amounts.items():
            if amount:
                totals[f"{measure} {until} {step.function}"] += round(amount * NANOS_PER_UNIT)
        if step.lead_hours:
            totals[f"lead_steps {_FREE} {step.function}"] += NANOS_PER_UNIT
            until = _BEHIND_LEAD
    return totals
