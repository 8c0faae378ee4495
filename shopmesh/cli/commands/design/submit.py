from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.design_output import job_json
from shopmesh.cli.options.design import DesignOptions
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, note, note_if_no_worker, print_json
from shopmesh.text import counted


def command(
    shop: Annotated[str, typer.Argument(help="A registered shop's id, or a profile's file.")],
    design: DesignOptions,
    files: FileOptions,
    products: ProductOptions,
    server: ServerOptions,
    jobs: Annotated[
        Path | None, typer.Argument(help="A job file. Default: the shop's recorded jobs.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Hand a design to the workers, and print the design job's id."""
    from messages.errors import InputError
    from shopmesh.operations.products import expand_products
    from shopmesh.operations.profiles import read_profile, shop_ids
    from workers.cells.service.control import recorded_jobs, submit

    options, db = design.options(), server.open()
    is_file = shop not in shop_ids(db) and (Path(shop).suffix or Path(shop).is_file())
    profile = files.read_shop(Path(shop)) if is_file else read_profile(db, shop)
    if jobs:
        read = files.read_jobs(jobs, [profile]).jobs
        history = products.require_steps(expand_products(db, products.expand(read)), profile)
    elif profile.id not in shop_ids(db):
        raise InputError(
            f"shop {profile.id!r} is not registered; give a job file after its profile"
        )
    else:
        history, unable = recorded_jobs(db, profile)
        if unable:
            note(f"note: left out {counted(unable, 'recorded job')} that the shop cannot do now")
    job = submit(db, profile, history, options)
    if as_json:
        print_json(job_json(job))
    else:
        typer.echo(job.id)
        note(f"follow it with `shopmesh design status {job.id} --watch`")
    note_if_no_worker(db, "ledger", "design")
