from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.design import DesignNumber, JobId
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import note


def command(
    job_id: JobId,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The profile to write.")],
    server: ServerOptions,
    number: DesignNumber = None,
) -> None:
    """Write the shop's profile with a design's layout, for `simulate` or `shop add`."""
    from shopmesh.cli.design_files import write_layout
    from workers.cells.service.control import read_result

    write_layout(out, *read_result(server.open(), job_id), number)
    note(f"wrote {out}")
