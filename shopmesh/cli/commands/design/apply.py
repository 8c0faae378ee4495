import typer

from shopmesh.cli.design_output import print_cells
from shopmesh.cli.options.design import DesignNumber, JobId
from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json


def command(
    job_id: JobId, server: ServerOptions, number: DesignNumber = None, as_json: AsJson = False
) -> None:
    """Make a design the registered shop's layout. Forecasts and routing use it from now on."""
    from workers.cells.service.control import apply

    design = apply(server.open(), job_id, number)
    if as_json:
        print_json(design)
        return
    if design.number:
        typer.echo(f"Applied design {design.number}. `--design 0` brings the old layout back.")
    else:
        typer.echo("The shop has the layout that it had when the job was submitted.")
    print_cells(design)
