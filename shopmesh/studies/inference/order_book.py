"""Makes a profile from an order book, which names its work centres and has no times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from messages import limits
from messages.errors import InputError
from messages.job import Job, Step
from messages.shop import Capability, Machine, Shift, ShopProfile
from shopmesh.files.records import JobFile
from shopmesh.studies.inference import wording
from shopmesh.studies.inference.speeds import rounded
from shopmesh.sync.export import steps_done

WORKING_WEEK = Shift(days=("mon", "tue", "wed", "thu", "fri"), start="08:00", end="16:00")
HOURS_A_DAY = 8

WorkCentres = Mapping[str, Sequence[str | None]]  # by job, for each of its steps


class PlannedWork(NamedTuple):
    capabilities: dict[str, dict[str, Capability]]  # by work centre, then function
    guessed: list[str]  # functions whose speed nothing shows


class Load(NamedTuple):
    """The work that the open jobs still have for one work centre."""

    steps: int
    hours: float


class InferredFromBook(NamedTuple):
    profile: ShopProfile
    assumptions: list[str]
    loads: dict[str, Load]  # by work centre, the heaviest first


def infer_from_book(shop_id: str, book: JobFile, timezone: str = "UTC") -> InferredFromBook:
    planned = planned_work(book.jobs, book.work_centres)
    if not planned.capabilities:
        raise InputError("no step of the order book needs a machine; check it with `shopmesh jobs`")
    require_few_machines(len(planned.capabilities))
    machines = sorted(planned.capabilities.items())
    profile = ShopProfile(
        id=shop_id,
        timezone=timezone,
        shifts=(WORKING_WEEK,),
        machines=tuple(Machine(id=name, functions=own) for name, own in machines),
    )
    assumptions = [
        *wording.about_book(WORKING_WEEK, timezone),
        *wording.about_vendors(book.jobs),
        *wording.about_guesses(planned.guessed),
        wording.NOT_IN_A_LOG,
    ]
    return InferredFromBook(profile, assumptions, _loads(book, planned))


def planned_work(jobs: Sequence[Job], centres: WorkCentres) -> PlannedWork:
    """What each work centre must be able to do. A function with none named is its own."""
    steps: dict[str, list[Step]] = defaultdict(list)
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for job in jobs:
        for _, step, centre in _machine_steps(job, centres):
            steps[step.function].append(step)
            if centre:
                places[step.function][centre] = None
    capabilities: dict[str, dict[str, Capability]] = defaultdict(dict)
    guessed = []
    for function, own in steps.items():
        speed = None
        if untimed := [step.quantity for step in own if step.run_minutes is None]:
            speed = _planned_speed(own)
            if speed is None:
                speed = median(untimed) or 1
                guessed.append(function)
            speed = rounded(min(speed, limits.QUANTITY))
        for centre in places[function] or [function]:
            capabilities[centre][function] = Capability(units_per_hour=speed)
    return PlannedWork(dict(capabilities), guessed)


def require_few_machines(machines: int) -> None:
    if machines > limits.MACHINES_IN_SHOP:
        raise InputError(
            f"the file needs more than {limits.MACHINES_IN_SHOP:,} machines, the limit for a shop; "
            "check its machine and activity columns with `shopmesh jobs`, or split it by site"
        )


def _machine_steps(job: Job, centres: WorkCentres) -> Iterable[tuple[int, Step, str | None]]:
    named = centres.get(job.id) or [None] * len(job.steps)
    numbered = enumerate(zip(job.steps, named, strict=True), 1)
    return ((n, step, centre) for n, (step, centre) in numbered if step.needs_machine)


def _planned_speed(steps: Sequence[Step]) -> float | None:
    """Units an hour, over the steps that have their own time."""
    units = sum(step.quantity for step in steps if step.run_minutes)
    return 60 * units / sum(step.run_minutes or 0 for step in steps) if units else None


def _loads(book: JobFile, planned: PlannedWork) -> dict[str, Load]:
    first = {f: centre for centre, own in reversed(planned.capabilities.items()) for f in own}
    counts: Counter[str] = Counter()
    hours, progress = dict.fromkeys(planned.capabilities, 0.0), steps_done(book)
    for job in book.open_jobs():
        done = {said.step: said.quantity for said in progress.get(job.id, ())}
        for number, step, named in _machine_steps(job, book.work_centres):
            made, centre = done.get(number, 0), named or first[step.function]
            if made is None or (made and made >= step.quantity):
                continue
            left = step.with_units_left(step.quantity - made)
            speed = planned.capabilities[centre][step.function].units_per_hour or 1
            running = left.quantity / speed if left.run_minutes is None else left.run_minutes / 60
            counts[centre] += 1
            hours[centre] += running + (0 if made else step.setup_minutes or 0) / 60
    heaviest = sorted(hours, key=lambda centre: (-hours[centre], centre))
    return {centre: Load(counts[centre], hours[centre]) for centre in heaviest}
