"""The flags of every command that reads a job file."""

import csv
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.output import note, progress_line
from shopmesh.files.options import DateOrder, DecimalMark, Progress, ReadOptions

if TYPE_CHECKING:
    from messages import ShopProfile
    from shopmesh.files.records import JobFile

_SHARED = ("--dates", "--decimal", "--encoding")  # between a job file and a profile


@dataclass(frozen=True)
class FileOptions:
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADER",
            help="The column that holds a field; with no HEADER, none does. May be repeated.",
        ),
    ] = None
    attribute: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER", help="Keep this column in each job's attributes. May be repeated."
        ),
    ] = None
    steps_from: Annotated[
        Path | None,
        typer.Option(
            "--with", metavar="FILE", help="A table of steps, joined on the job's id or product."
        ),
    ] = None
    step_columns: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="A column for each step, with a tick or a quantity."),
    ] = None
    finished: Annotated[
        list[str] | None,
        typer.Option(metavar="STATUS", help="A status that means finished. May be repeated."),
    ] = None
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE", help="For times with no offset. Default: the shop's, else UTC."
        ),
    ] = None
    dates: Annotated[
        DateOrder | None, typer.Option(help="How to read 03/04/2026, if the file does not show.")
    ] = None
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, if the file does not show.")
    ] = None
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp1252.")
    ] = None
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet to read in a workbook.")
    ] = None
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Leave out the jobs with errors, and list them.")
    ] = False
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take these flags from a saved mapping.")
    ] = None
    save_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save these flags, for the next export.")
    ] = None

    def read_jobs(
        self,
        path: Path,
        shops: Sequence["ShopProfile"] = (),
        default_arrival: datetime | None = None,
        *,
        quiet: bool = False,
    ) -> "JobFile":
        """Prints progress to standard error and, unless `quiet`, what was assumed or left out."""
        from shopmesh.files.jobs import read_jobs

        with progress_line() as show:
            options = self.read_options(
                lambda stage, share: show(f"{path.name}: {stage}, {share:.0%}")
            )
            found = read_jobs(path, options, shops=shops, default_arrival=default_arrival)
        if not quiet:
            print_assumptions(path, found)
        self.keep_mapping(path)
        return found

    def keep_mapping(self, source: Path) -> None:
        """Saves the mapping, if that was asked for. Call it once `source` has been read."""
        from messages.errors import InputError
        from shopmesh.files.mappings import mapping_json
        from shopmesh.files.writing import check_writable, save

        if path := self.save_mapping:
            check_writable(path)
            options = self.read_options()
            if path.resolve() in (source.resolve(), Path(str(options.steps_from)).resolve()):
                raise InputError(f"--save-mapping: {path} is being read; name another file")
            save(path, mapping_json(options, path.parent).encode())
            note(f"Saved the mapping to {path}.")

    def read_profiles(self, path: Path) -> list["ShopProfile"]:
        """Reads profiles with all these flags, for a command that reads no job file."""
        profiles = _read_profiles(path, self.read_options())
        self.keep_mapping(path)
        return profiles

    def read_shop(self, path: Path) -> "ShopProfile":
        from shopmesh.files.profiles import only_profile

        return only_profile(path, self.read_shops([path]))

    def read_shops(self, paths: Sequence[Path]) -> list["ShopProfile"]:
        """Reads profiles for a command that also reads jobs. Refuses two shops with one id."""
        from messages.errors import InputError

        found: dict[str, tuple[Path, ShopProfile]] = {}
        for path in dict.fromkeys(paths):
            for shop in self._profiles_beside_jobs(path):
                if shop.id in found:
                    raise InputError(
                        f"{found[shop.id][0]} and {path} both describe the shop {shop.id!r}; "
                        "leave one out, or give each shop its own id"
                    )
                found[shop.id] = path, shop
        return [shop for _, shop in found.values()]

    def _profiles_beside_jobs(self, path: Path) -> list["ShopProfile"]:
        """The flags are about the job file. A profile takes them only if it asks for one."""
        from shopmesh.files.problems import FileError

        options = ReadOptions(dates=self.dates, decimal=self.decimal, encoding=self.encoding)
        if options != ReadOptions():
            with suppress(FileError):
                return _read_profiles(path, ReadOptions())
        try:
            return _read_profiles(path, options)
        except FileError as error:
            convert = f"shopmesh shop template NEW.toml --from {shlex.quote(str(path))}"
            raise beside_jobs(
                error, f"Give it to `{convert}`, and use NEW.toml here", _SHARED
            ) from None

    def read_options(self, progress: Progress | None = None) -> ReadOptions:
        """The flags, over those of the mapping if there is one."""
        from shopmesh.files.mappings import overlaid, read_mapping

        columns = {}
        for pair in self.column or ():
            field, equals, header = pair.partition("=")
            if not equals:
                raise typer.BadParameter(
                    f"{pair!r} has no '='; write it like due='Ship by'", param_hint="--column"
                )
            columns[field.strip()] = header.strip()
        names = next(csv.reader([self.step_columns or ""], skipinitialspace=True), [])
        given = ReadOptions(
            columns=columns,
            timezone=self.timezone,
            dates=self.dates,
            decimal=self.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
            skip_bad=self.skip_bad,
            progress=progress,
            attributes=tuple(self.attribute or ()),
            step_columns=tuple(filter(None, map(str.strip, names))),
            steps_from=self.steps_from,
            finished=tuple(self.finished or ()),
        )
        return overlaid(read_mapping(self.mapping), given) if self.mapping else given


def print_assumptions(path: Path, found: "JobFile") -> None:
    for text in found.notes:
        note(f"note: {path.name}: {text}")
    for problem in found.skipped:
        note(f"skipped: {path.name}: {problem.with_job()}")


def beside_jobs(error: Exception, mend: str, reaching: Sequence[str] = ()) -> Exception:
    """The error of a second file. If it advises a flag that would not reach that file, says so."""
    from messages.errors import InputError

    flags = [flag for flag in re.findall(r"(?<= )--[a-z]+", str(error)) if flag not in reaching]
    if not flags:
        return error
    return InputError(f"{error}\nIn this command {flags[0]} is about the job file. {mend}.")


def _read_profiles(path: Path, options: ReadOptions) -> list["ShopProfile"]:
    from shopmesh.files.profiles import read_profiles

    return read_profiles(path, options, tell=lambda text: note(f"note: {path.name}: {text}"))
