"""How much of each step is done, by the shop's reports and by what they imply."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from difflib import SequenceMatcher
from typing import NamedTuple

from messages.job import JobData, Step
from workers.ledger.records.facts import Fact

# Work is added up in whole billionths of a unit, so that it never drifts away from zero.
NANOS_PER_UNIT = 10**9


class JobVersion(NamedTuple):
    time: datetime
    job: JobData


class StartReport(NamedTuple):
    time: datetime
    machine: str | None


class StepReport(NamedTuple):
    time: datetime
    quantity: float | None
    revision: int | None
    machine: str | None


class StepState(NamedTuple):
    """`implied_at` is when a later step was reported wholly done, if this one was not by then."""

    step: Step
    start: StartReport | None
    report: StepReport | None
    nanos_left: int
    implied_at: datetime | None


def step_states(
    steps: Sequence[Step],
    starts: Mapping[int, StartReport],
    reports: Mapping[int, StepReport],
    implying: int | None,
) -> list[StepState]:
    """Only reports of the revision `implying` settle earlier steps; with None, all do."""
    states = []
    passed: datetime | None = None
    for number in range(len(steps), 0, -1):
        step, report = steps[number - 1], reports.get(number)
        left = nanos_left(step, report)
        is_whole = report is not None and not left
        implied_at = None if is_whole else passed
        states.append(
            StepState(step, starts.get(number), report, 0 if passed else left, implied_at)
        )
        if report and is_whole and implying in (None, report.revision):
            passed = min(passed or report.time, report.time)
    return states[::-1]


def nanos_left(step: Step, report: StepReport | None) -> int:
    """By the step's own report alone."""
    whole = round(step.quantity * NANOS_PER_UNIT)
    if report is None:
        return whole
    return 0 if report.quantity is None else max(0, whole - round(report.quantity * NANOS_PER_UNIT))


def same_steps(old: Sequence[Step], new: Sequence[Step]) -> dict[int, int]:
    """For the number of each old step that a revision kept, its new number."""
    before, after = [step.function for step in old], [step.function for step in new]
    if before == after:
        return {number: number for number in range(1, len(old) + 1)}
    runs = SequenceMatcher(None, before, after, autojunk=False).get_matching_blocks()
    kept = {a + k: b + k for a, b, size in runs for k in range(1, size + 1)}
    free = sorted(set(range(1, len(new) + 1)).difference(kept.values()))
    for number, function in enumerate(before, 1):  # those that changed places
        if number not in kept and (same := [n for n in free if after[n - 1] == function]):
            kept[number] = same[0]
            free.remove(same[0])
    return kept


def worked_to(fact: Fact, versions: Mapping[int, JobVersion]) -> int:
    """The revision that a report names, or else the one in force at its time."""
    if fact.revision is None:
        return max((r for r, v in versions.items() if v.time <= fact.time), default=min(versions))
    return min((r for r in versions if r >= fact.revision), default=max(versions))


def standing_reports(
    facts: Iterable[Fact], versions: Mapping[int, JobVersion]
) -> tuple[dict[int, StartReport], dict[int, StepReport]]:
    """Each step's latest start and report, by its number in the highest revision."""
    latest = max(versions)
    steps = {revision: version.job.steps for revision, version in versions.items()}
    numbers = {revision: same_steps(own, steps[latest]) for revision, own in steps.items()}
    starts: dict[int, StartReport] = {}
    reports: dict[int, StepReport] = {}
    # By revision and the step's number in it, unless a report to another revision has replaced it.
    older: dict[tuple[int, int], StepReport] = {}
    for fact in facts:
        revision, step = worked_to(fact, versions), fact.step or 0
        number = numbers[revision].get(step)
        if fact.kind == "started" and number:
            starts[number] = StartReport(fact.time, fact.machine)
        elif fact.kind == "reported" and step <= len(steps[revision]):
            units = fact.quantity
            if revision != latest and units is None:
                units = steps[revision][step - 1].quantity
            report = StepReport(fact.time, units, revision, fact.machine)
            if number:
                older = {k: r for k, r in older.items() if r is not reports.get(number)}
                reports[number] = report
            if revision != latest:
                older[revision, step] = report
    counted = {number: report.revision or 0 for number, report in reports.items()}
    for (revision, step), report in older.items():
        if not nanos_left(steps[revision][step - 1], report):
            # A step's own count against a later revision corrects what an older one implies.
            own = {old: n for old, n in numbers[revision].items() if counted.get(n, 0) <= revision}
            _imply(reports, report, steps[revision][: step - 1], own, steps[latest])
    return starts, reports


def _imply(
    reports: dict[int, StepReport],
    whole: StepReport,
    earlier: Sequence[Step],
    numbers: Mapping[int, int],
    latest: Sequence[Step],
) -> None:
    """Counts the `earlier` steps of an older revision as done, to the quantities that it had."""
    for old, step in enumerate(earlier, 1):
        if (number := numbers.get(old)) is None:
            continue
        known = reports.get(number)
        if known is None or (nanos_left(step, known) and nanos_left(latest[number - 1], known)):
            reports[number] = whole._replace(quantity=step.quantity, machine=None)
