import textwrap
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.output import AsJson, note, print_json, print_table
from shopmesh.text import counted

if TYPE_CHECKING:
    from messages import ShopProfile
    from shopmesh.files.records import JobFile
    from shopmesh.studies.inference.check import Check

_WIDTH = 96
# An order book with actual times for so many of its steps is measured as a log is.
_REPORTED_SHARE = 0.5


def command(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="An order book, or a step log.")],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The profile to write: .toml, .json, .csv or .xlsx."),
    ],
    files: FileOptions,
    shop_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Default: the name of the --out file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make a shop's profile from its order book or its step log, and say what was assumed."""
    from messages.errors import InputError
    from shopmesh.files.writing import check_writable
    from shopmesh.studies.inference.profile import machine_reports

    check_writable(out)
    if out.exists() and log.exists() and out.samefile(log):
        raise InputError(f"--out {out} would overwrite the log; give another name")
    shop_id = _valid_id(out.name.split(".")[0] if shop_id is None else shop_id)
    timezone = _valid_zone(files.timezone or "UTC")
    # Nothing is learned from an arrival that the file does not have, so any will do.
    found = files.read_jobs(log, default_arrival=datetime.now(UTC))
    reported = {(report.job, report.step) for report in machine_reports(found.jobs, found.reports)}
    steps = [step for job in found.jobs for step in job.steps if step.needs_machine]
    is_book = found.is_order_book or any(step.run_minutes is not None for step in steps)
    if reported and len(reported) >= is_book * _REPORTED_SHARE * len(steps):
        _from_log(shop_id, found, timezone, log, out, as_json)
    elif is_book:
        _from_book(shop_id, found, timezone, log, out, as_json)
    else:
        raise InputError(
            f"{log} has no rows of steps with their times or hours, so it shows no machines or "
            "speeds; export a step log or an order book, or write the profile yourself from "
            "`shopmesh shop template`"
        )


def _write(
    out: Path, profile: "ShopProfile", assumptions: list[str], origin: str, jobs: int, as_json: bool
) -> dict[str, object]:
    """Writes the profile, and says so unless `as_json`. Returns the same facts for JSON."""
    from shopmesh.files.profiles import write_profile

    assumed = "\n".join(_bullet(sentence) for sentence in assumptions)
    write_profile(out, profile, f"Inferred from {origin}.\n{assumed}")
    machines = len(profile.machines)
    functions = len({function for machine in profile.machines for function in machine.functions})
    if not as_json:
        typer.echo(
            f"Wrote {out}: shop {profile.id}, with {counted(machines, 'machine')} and "
            f"{counted(functions, 'function')}, from {counted(jobs, 'job')}."
            f"\n\nAssumed:\n{assumed}\n"
        )
    made = {"id": profile.id, "file": str(out), "jobs": jobs}
    return made | {"machines": machines, "functions": functions, "assumptions": assumptions}


def _from_book(
    shop_id: str, book: "JobFile", timezone: str, path: Path, out: Path, as_json: bool
) -> None:
    from shopmesh.studies.inference.order_book import HOURS_A_DAY, infer_from_book

    profile, assumptions, loads = infer_from_book(shop_id, book, timezone)
    origin = f"the order book {path.name!r}"
    made = _write(out, profile, assumptions, origin, len(book.jobs), as_json)
    if as_json:
        print_json(made | {"load": {name: load._asdict() for name, load in loads.items()}})
        return
    typer.echo("What the open jobs have left to do. Too many days suggest a second machine:\n")
    headers = ["work centre", "steps", "hours", "working days"]
    rows = [
        (name, f"{load.steps:,}", f"{load.hours:,.1f}", f"{load.hours / HOURS_A_DAY:,.1f}")
        for name, load in loads.items()
    ]
    print_table(headers, rows, right=headers[1:])


def _from_log(
    shop_id: str, log: "JobFile", timezone: str, path: Path, out: Path, as_json: bool
) -> None:
    from shopmesh.studies.inference.check import TOLERANCE, check_profile
    from shopmesh.studies.inference.profile import infer_profile

    # A job with neither an arrival nor a report has no place in the log's time.
    begun = {report.job for report in log.reports}
    jobs = [job for job in log.jobs if job.id in begun or job.id not in log.without_arrival]
    inferred = infer_profile(shop_id, jobs, log.reports, timezone, log.work_centres)
    origin = f"the log {path.name!r}"
    made = _write(out, inferred.profile, inferred.assumptions, origin, len(jobs), as_json)
    check = check_profile(inferred, jobs)
    if as_json:
        print_json(made | _as_json(check))
    else:
        typer.echo("The log's own jobs, simulated in this shop:\n")
        _print_check(check, bool(inferred.profile.waits))
    if abs(check.median_error() or 0) > TOLERANCE:
        note(
            f"warning: the simulated median turnaround is more than {100 * TOLERANCE:.0f} % "
            "from the real one; check the shifts, speeds and waits before you rely on them"
        )


def _valid_id(shop_id: str) -> str:
    from pydantic import TypeAdapter, ValidationError

    from messages.errors import InputError, describe
    from messages.fields import Name

    try:
        return TypeAdapter(Name).validate_python(shop_id)
    except ValidationError as error:
        raise InputError(
            f"{shop_id!r} cannot be a shop's id: {describe(error)}; give --id"
        ) from None


def _valid_zone(name: str) -> str:
    from messages.errors import InputError
    from messages.shop import known_zone

    try:
        return known_zone(name)
    except ValueError as error:
        raise InputError(f"--timezone {name!r} is to be the shop's: {error}") from None


def _bullet(sentence: str) -> str:
    return textwrap.fill(
        sentence, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


def _as_json(check: "Check") -> dict[str, object]:
    turnarounds = {name: getattr(check, name) for name in ("real", "simulated", "without_waits")}
    return {
        "turnaround_hours": {name: t and t._asdict() for name, t in turnarounds.items()},
        "median_error": check.median_error(),
        "utilisation": {name: use._asdict() for name, use in check.utilisation.items()},
    }


def _print_check(check: "Check", has_waits: bool) -> None:
    from shopmesh.text import duration_unit, percent

    if check.real and check.simulated and check.without_waits:
        size, unit = duration_unit(60 * check.real.median)
        headers = [f"turnaround, {unit}", "real", "simulated", "difference", "without waits"]
        labels, rows = ("median", "mean", "9 in 10 within"), []
        for label, *hours in zip(
            labels, check.real, check.simulated, check.without_waits, strict=True
        ):
            real, simulated, bare = (f"{value * 60 / size:,.1f}" for value in hours)
            difference = f"{100 * (hours[1] / hours[0] - 1):+.0f} %" if hours[0] else ""
            rows.append([label, real, simulated, difference, bare])
        shown = len(headers) - (not has_waits)
        print_table(headers[:shown], [row[:shown] for row in rows], right=headers[1:])
    else:
        typer.echo("No job of the log is completed, so there is no turnaround to compare.")
    typer.echo()
    headers = ["utilisation", "stations", "real", "simulated"]
    uses = [
        (name, use.stations, percent(use.real), percent(use.simulated))
        for name, use in check.utilisation.items()
    ]
    print_table(headers, uses, right=headers[1:])
