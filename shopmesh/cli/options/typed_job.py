"""The flags that describe one job on the command line, in place of a file."""

import re
from dataclasses import astuple, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.times import due_option, time_option

if TYPE_CHECKING:
    from messages.job import Job

_EXTRA = re.compile(r"(.*=.*),\s*(run|setup|lead|family|cost)=([^,]*)")
_LENGTH = re.compile(r"(.*\d)\s*(min|h|d)")
_MINUTES_IN = {"min": 1, "h": 60, "d": 24 * 60}
_EXAMPLES = "Cut=500, Turn=6.2h,setup=90min or Plate=10d"


@dataclass(frozen=True)
class TypedJob:
    step: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FUNCTION=AMOUNT",
            help="In place of a file, one for each step of a job: units, a running time in h or "
            f"min, or a vendor's days, as in {_EXAMPLES}. After a comma may follow run=, setup=, "
            "lead=, family= and cost=.",
        ),
    ] = None
    product: Annotated[str | None, typer.Option(metavar="NAME", help="In place of --step.")] = None
    quantity: Annotated[
        float | None, typer.Option(metavar="N", help="Of the product. Default: 1.")
    ] = None
    due: Annotated[datetime | None, due_option("A date alone means the end of that day.")] = None
    release: Annotated[datetime | None, time_option("No step starts before then.")] = None
    destination: Annotated[str | None, typer.Option(metavar="NAME", help="Where it goes.")] = None
    priority: Annotated[int | None, typer.Option(metavar="N", help="The highest goes first.")] = (
        None
    )

    @property
    def is_given(self) -> bool:
        return any(value is not None for value in astuple(self))

    def job(self, arrival: datetime) -> "Job":
        from pydantic import ValidationError

        from messages.errors import InputError, describe
        from messages.job import Job
        from messages.optional import LEFT_OUT

        if bool(self.step) == (self.product is not None):
            raise InputError("give the job either its steps with --step, or a --product")
        if self.step and self.quantity is not None:
            raise InputError("--quantity goes with --product; a --step has its own amount")
        fields = vars(self) | {"id": "job", "arrival": arrival}
        fields["steps"] = [_step(text) for text in self.step or ()]
        left_out: list[str] = []
        try:
            job = Job.model_validate(fields, context={LEFT_OUT: left_out})
        except ValidationError as error:
            raise InputError(f"{'--step: ' * bool(self.step)}{describe(error)}") from None
        if left_out:
            raise InputError(left_out[0].replace("was left out", "does not fit"))
        return job


def _step(text: str) -> dict[str, object]:
    from messages.errors import InputError

    rest, extras = text, {}
    while found := _EXTRA.fullmatch(rest):
        rest, extras[found[2]] = found[1], found[3].strip()
    function, _, amount = rest.rpartition("=")
    step: dict[str, object] = {"function": function.strip(), "family": extras.get("family")}
    try:
        if length := _LENGTH.fullmatch(amount.strip()):
            extras.setdefault("lead" if length[2] == "d" else "run", amount.strip())
        else:
            step["quantity"] = float(amount)
        for name in extras.keys() & {"run", "setup"}:
            step[f"{name}_minutes"] = _minutes(extras[name], ("min", "h"))
        if "lead" in extras:
            step["lead_hours"] = _minutes(extras["lead"], ("min", "h", "d")) / 60
        if "cost" in extras:
            step["cost"] = float(extras["cost"])
        if re.search(r"=[\d.]+\s*(min|h|d)?,", function):
            raise ValueError  # what follows that comma is misspelt
    except ValueError:
        raise InputError(
            f"--step {text!r} has no number of units, or a time with no unit; write it like "
            f"{_EXAMPLES}"
        ) from None
    return step


def _minutes(text: str, units: tuple[str, ...]) -> float:
    if not (found := _LENGTH.fullmatch(text)) or found[2] not in units:
        raise ValueError
    return float(found[1]) * _MINUTES_IN[found[2]]
