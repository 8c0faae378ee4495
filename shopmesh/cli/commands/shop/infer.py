import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.output import AsJson, note, print_json, print_table

if TYPE_CHECKING:
    from shopmesh.studies.inference.check import Check

_WIDTH = 96


def command(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A step log: a table, or XES.")],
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
    """Make a shop's profile from its step log, and check it by simulating the log's jobs."""
    from messages.errors import InputError
    from shopmesh.files.profiles import write_profile
    from shopmesh.files.writing import check_writable
    from shopmesh.studies.inference.check import TOLERANCE, check_profile
    from shopmesh.studies.inference.profile import infer_profile
    from shopmesh.text import counted

    check_writable(out)
    if out.exists() and log.exists() and out.samefile(log):
        raise InputError(f"--out {out} would overwrite the log; give another name")
    shop_id = _valid_id(out.name.split(".")[0] if shop_id is None else shop_id)
    timezone = _valid_zone(files.timezone or "UTC")
    found = files.read_jobs(log)
    if not found.reports:
        raise InputError(
            f"{log} has no rows of steps with their times, so it shows no machines or speeds; "
            "export a step log, or write the profile yourself from `shopmesh shop template`"
        )

    inferred = infer_profile(shop_id, found.jobs, found.reports, timezone)
    assumed = "\n".join(_bullet(sentence) for sentence in inferred.assumptions)
    write_profile(out, inferred.profile, f"Inferred from the log {log.name!r}.\n{assumed}")
    check = check_profile(inferred, found.jobs)
    machines, functions = len(inferred.profile.machines), len(inferred.work.functions)
    if as_json:
        made = {"id": shop_id, "file": str(out), "jobs": len(found.jobs)}
        sizes = {"machines": machines, "functions": functions}
        print_json(made | sizes | {"assumptions": inferred.assumptions} | _as_json(check))
    else:
        typer.echo(
            f"Wrote {out}: shop {shop_id}, with {counted(machines, 'machine')} and "
            f"{counted(functions, 'function')}, from {counted(len(found.jobs), 'job')}."
        )
        typer.echo(f"\nAssumed:\n{assumed}\n\nThe log's own jobs, simulated in this shop:\n")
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
