from shopmesh.cli.design_output import print_status, status_json
from shopmesh.cli.design_watch import watch_job
from shopmesh.cli.options.design import JobId
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, note_if_no_worker, print_json

_WAIT_SECONDS = 30


def command(job_id: JobId, server: ServerOptions, as_json: AsJson = False) -> None:
    """Stop a design job. The designs that it has found are checked and kept."""
    from workers.cells.service.control import cancel

    db = server.open()
    job = cancel(db, job_id)
    if not job.cancel_asked:
        note("note: its search was over already")
    is_stuck = not job.has_ended and note_if_no_worker(db, "ledger", "design")
    status = watch_job(db, job_id, 0 if is_stuck else _WAIT_SECONDS)
    if as_json:
        print_json(status_json(status))
    else:
        print_status(status)
