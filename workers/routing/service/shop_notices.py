"""The notices that follow from a shop's state: silence, habits, forgotten jobs, unknown names."""

from collections.abc import Collection
from datetime import datetime, timedelta
from difflib import get_close_matches

from messages.fields import rfc3339
from workers.ledger.reads.jobs import read_stale_jobs
from workers.ledger.reads.silence import silent_since
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database
from workers.runtime.notices import MOST_STANDING, Kind, Wording, settle_notices
from workers.runtime.transaction import Transaction, transact
from workers.turnaround.habits.summary import Habits
from workers.turnaround.service.reporting import read_habits

# A machine's name that is not reported again for this long was a slip, and is over.
_SLIP_LASTS = timedelta(days=7)


def review_shop(db: Database, live: LiveShop, now: datetime) -> None:
    """Raises the notices that the shop gives cause for, and withdraws the others."""
    shop, habits = live.profile.id, read_habits(db, live.profile.id)
    wanted: dict[Kind, dict[str, Wording]] = {
        "shop_silent": _silence(db, live, now),
        "forgotten_job": _forgotten_jobs(db, shop) | _passed_jobs(shop, habits),
        "reporting_habit": {name: Wording(*found) for name, found in habits.findings(shop).items()},
        "unknown_name": _unknown_functions(live) | _unknown_machines(live, now),
    }

    def settle(tx: Transaction) -> None:
        for kind, wordings in wanted.items():
            settle_notices(tx, kind, shop, wordings)

    transact(db, settle)


def _silence(db: Database, live: LiveShop, now: datetime) -> dict[str, Wording]:
    if (since := silent_since(db, live, now)) is None:
        return {}
    shop = live.profile.id
    detail = (
        f"{shop} holds work, and has said nothing since {rfc3339(since)}. "
        "Orders go to other shops where they can."
    )
    return {shop: Wording(detail, "Check its connection. Any event from it ends this.")}


def _forgotten_jobs(db: Database, shop: str) -> dict[str, Wording]:
    return {
        job.id: Wording(
            f"{job.id} is still open at {shop}, which last spoke of it at "
            f"{rfc3339(job.last_heard)}.",
            "Have the shop report or complete it, or cancel it with `shopmesh stale --close`.",
        )
        for job in read_stale_jobs(db, shop)
    }


def _passed_jobs(shop: str, habits: Habits) -> dict[str, Wording]:
    return {
        job: Wording(
            f"{job} is still open at {shop}, but later work had passed it by {rfc3339(time)}. "
            "Forecasts take it as done.",
            "Have the shop complete it, or report on it if it is still to be made. "
            "`shopmesh stale --passed` lists such jobs, and closes them with `--close`.",
        )
        for job, time in habits.probably_done.items()
    }


def _unknown_functions(live: LiveShop) -> dict[str, Wording]:
    shop = live.profile.id
    known = {function for machine in live.profile.machines for function in machine.functions}
    jobs = {
        step.function: record.id
        for record in live.open_jobs
        for step, done in zip(record.remaining_steps(), record.steps_done(), strict=True)
        if step.function not in known and step.needs_machine and not done
    }
    return {
        function: Wording(
            f"{job} at {shop} needs {function!r}, which no machine in its profile does."
            + (_suggestion(function, known) if number < MOST_STANDING else ""),
            "Revise the job, or add the function to the profile with `shopmesh shop add`.",
        )
        for number, (function, job) in enumerate(jobs.items())
    }


def _unknown_machines(live: LiveShop, now: datetime) -> dict[str, Wording]:
    known = {machine.id for machine in live.profile.machines}
    reported = sorted(
        machine
        for machine, report in live.machines.items()
        if machine not in known
        and (report.last_heard > now - _SLIP_LASTS or report.is_down(now) or report.stops(now))
    )
    return {
        machine: Wording(
            f"{live.profile.id} reports on a machine {machine!r}, which is not in its profile."
            + (_suggestion(machine, known) if number < MOST_STANDING else ""),
            "Report it under its name in the profile, or add it with `shopmesh shop add`.",
        )
        for number, machine in enumerate(reported)
    }


def _suggestion(name: str, known: Collection[str]) -> str:
    by_spelling = {one.casefold(): one for one in known}
    near = get_close_matches(name.casefold(), by_spelling, n=1)
    return f" Is it {by_spelling[near[0]]!r}?" if near else ""
