from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.output import AsJson, note


def command(
    files: FileOptions,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A new .toml, .json, .csv or .xlsx file."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as FILE.")] = None,
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Start from this profile, not the sample."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a shop profile to start from. With no FILE, print it."""
    from messages.errors import InputError
    from shopmesh.files import profiles
    from shopmesh.files.profile_parts import documents

    out = out or file
    if out and out.exists():
        raise InputError(f"{out} exists already; choose another name, or delete it first")
    profile = profiles.sample_profile()
    if source:
        profile = profiles.only_profile(source, files.read_profiles(source))
    toml = documents.as_toml(profile, "") if source else profiles.sample_toml()
    if out:
        if out.suffix.lower() == ".toml":
            out.write_text(toml, encoding="utf-8")
        else:
            profiles.write_profile(out, profile)
        note(f"Wrote {out}. Edit it, then register the shop with `shopmesh shop add`.")
    if as_json or not out:
        typer.echo(documents.as_json(profile) if as_json else toml, nl=False)
