from pathlib import Path
from typing import Annotated

import typer

from shopmesh.cli.options.design import DesignNumber, JobId
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import note


def command(
    job_id: JobId,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    server: ServerOptions,
    number: DesignNumber = None,
) -> None:
    """Write a design job's report, as one HTML file that opens offline."""
    from shopmesh.files.writing import check_writable
    from shopmesh.reports.design_report import design_report
    from workers.cells.service.control import read_result

    check_writable(out)
    out.write_text(design_report(*read_result(server.open(), job_id), number), encoding="utf-8")
    note(f"wrote {out}")
