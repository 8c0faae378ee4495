"""The flag that chooses a built-in enterprise."""

from typing import Annotated

import typer

USUAL_ENTERPRISE = "print-shops"

EnterpriseName = Annotated[
    str | None,
    typer.Option(
        "--enterprise",
        metavar="NAME",
        help=f"The simulated shops: {USUAL_ENTERPRISE} (the default) or machine-shops.",
    ),
]
