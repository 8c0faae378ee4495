import os
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from shopmesh.cli.options.files import FileOptions, print_assumptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, print_json
from shopmesh.text import short_time

if TYPE_CHECKING:
    from shopmesh.sync.changes import Summary
    from shopmesh.sync.remote import RemoteShop
    from shopmesh.sync.watching import Stamp

_LOOK_SECONDS = 0.5


@dataclass(frozen=True)
class RemoteOptions:
    url: Annotated[
        str | None,
        typer.Option(
            "--url",
            metavar="URL",
            envvar="SHOPMESH_URL",
            help="Go over HTTP, to this console. The shop's token is in SHOPMESH_TOKEN.",
        ),
    ] = None
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --url: read the token from here.")
    ] = None

    def open(self, shop: str) -> "RemoteShop | None":
        from messages.errors import InputError
        from shopmesh.sync.remote import RemoteShop

        if not self.url:
            if self.token_file:
                raise InputError("--token-file needs --url, the console's address")
            return None
        if self.token_file:
            token = self.token_file.read_text("utf-8-sig", "replace")
        elif not (token := os.environ.get("SHOPMESH_TOKEN", "")):
            raise InputError("--url needs the shop's token, in SHOPMESH_TOKEN or a --token-file")
        return RemoteShop(self.url, shop, token.strip())


def command(
    export: Annotated[
        Path,
        typer.Argument(
            metavar="EXPORT", help="A file of all the shop's open jobs, or a folder of such files."
        ),
    ],
    shop: Annotated[str, typer.Option(metavar="ID", help="The shop whose jobs they are.")],
    files: FileOptions,
    server: ServerOptions,
    remote: RemoteOptions,
    now: Annotated[
        datetime | None, time_option("When it was exported. Default: when the file was written.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Go on, with each new export.")] = False,
    settle_seconds: Annotated[
        float,
        typer.Option(min=0, metavar="N", help="With --watch: a file is whole once so long still."),
    ] = 5,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Complete the jobs that it lacks, even most.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count the changes.")] = False,
    as_json: AsJson = False,
) -> None:
    """Make a shop's live state match an export of its jobs. A job that has left it is completed."""
    from messages.errors import InputError
    from shopmesh.sync.export import export_of
    from shopmesh.sync.watching import StillWrittenError, Watcher, latest_export, stamp, written_at

    if watch and now:
        raise InputError("with --watch each export is dated by its file; leave out --now")
    if watch and files.save_mapping:
        raise InputError("save the mapping first, with `shopmesh jobs`; then give it as --mapping")
    if (over_http := remote.open(shop)) and over_http.is_exposed:
        note("warning: over http, anyone on the network can read the token; use https")
    companions = [
        Path(p)
        for p in (files.read_options().steps_from, files.mapping)
        if isinstance(p, Path | str)
    ]
    told: list[object] = []

    def apply(found: "Stamp") -> None:
        with ExitStack() as stack:
            # Each export connects anew, since a server that was restarted may have moved.
            if connection := remote.open(shop):
                profile, sync = connection.read_profile(), connection.sync
            else:
                from shopmesh.operations.profiles import read_profile
                from shopmesh.operations.sync import sync_export

                db = server.open()
                stack.callback(db.redis.close)
                profile, sync = read_profile(db, shop), partial(sync_export, db, shop)
            taken = now or written_at(found)
            file = files.read_jobs(found.path, [profile], taken, quiet=True)
            if found.path.is_file() and stamp(found.path) != found:
                raise StillWrittenError(f"{found.path} is still being written; try again")
            if told != [file.notes, file.skipped]:
                told[:] = file.notes, file.skipped
                print_assumptions(found.path, file)
            summary = sync(export_of(file, taken), dry_run=dry_run, allow_missing=allow_missing)
        _print(found.path, summary, dry_run=dry_run, as_json=as_json, on_one_line=watch)

    if not watch:
        return apply(latest_export(export, companions))
    note(f"Watching {export} for {shop}.")
    watcher = Watcher(export, apply, _complain, settle_seconds, companions)
    with suppress(KeyboardInterrupt):
        while True:
            watcher.look(time.monotonic())
            time.sleep(_LOOK_SECONDS)


def _complain(text: str) -> None:
    note(f"{short_time(datetime.now(UTC))}: {text}")


def _print(
    path: Path, summary: "Summary", *, dry_run: bool, as_json: bool, on_one_line: bool
) -> None:
    from shopmesh.sync.job_changes import Change

    for text in summary.notes:
        note(f"note: {path.name}: {text}")
    if as_json and on_one_line:
        typer.echo(summary.model_dump_json())
    elif as_json:
        print_json(summary)
    elif not summary.outdated:
        counts = {kind: getattr(summary, kind) for kind in (*get_args(Change), "unchanged")}
        said = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        text = f"{summary.shop} as of {short_time(summary.time)}: {said or 'no jobs'}."
        typer.echo(text + " This was a dry run, so nothing was changed." * dry_run)
