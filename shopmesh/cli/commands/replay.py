from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.options.times import time_option
from shopmesh.cli.output import AsJson, note, note_if_no_worker, print_json
from shopmesh.text import counted


def command(
    log: Annotated[Path, typer.Argument(help="Finished jobs, a step log or an order book.")],
    shop: Annotated[str, typer.Option(metavar="ID", help="The shop whose history it is.")],
    files: FileOptions,
    server: ServerOptions,
    until: Annotated[datetime | None, time_option("Stop at this moment.")] = None,
    now: Annotated[
        datetime | None,
        time_option("The time of the arrivals and the done work that have none."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Publish a history as that shop's events. Sending it again changes nothing."""
    from shopmesh.operations.history import replay
    from shopmesh.operations.profiles import read_profiles
    from shopmesh.operations.shops import read_counts
    from shopmesh.studies.history import history_events, undated_jobs

    db = server.open()
    profiles = [profile for profile in read_profiles(db) if profile.id == shop]
    history = files.read_jobs(log, profiles, now)
    if undated := len(undated_jobs(history)):
        jobs_undated = counted(undated, "finished job")
        note(f"note: {log.name}: Left out, with no time of completion: {jobs_undated}.")
    events = history_events(history, shop, now)
    events = [event for event in events if until is None or event.time <= until]
    applied = replay(db, shop, events)
    if not profiles:
        note(f"note: there is no shop {shop!r} yet; its events wait for `shopmesh shop add`")
    elif not applied:
        note_if_no_worker(db, "ledger")
    jobs = len({event.subject for event in events})
    if as_json:
        print_json({"shop": shop, "events": len(events), "jobs": jobs, "applied": applied})
        return
    text = f"published {counted(len(events), 'event')} of {counted(jobs, 'job')} for {shop}"
    if applied and profiles:
        text += f", which now has {counted(read_counts(db, profiles[0]).open_jobs, 'open job')}"
    typer.echo(text)
