"""The form of one order: from a job to its fields' texts, and back.

A revision changes only what its texts change, so all that the form cannot show stays as it was.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, tzinfo
from typing import Any

from pydantic import ValidationError

from messages import limits
from messages.errors import InputError
from messages.job import Job, Step
from messages.product import Product
from shopmesh.files.values.times import TimeReader

# A job with more keeps its steps, since a request holds only so many fields.
MOST_STEPS = 100
STEP_FIELDS = (
    "function",
    "quantity",
    "run_minutes",
    "setup_minutes",
    "lead_hours",
    "family",
    "cost",
)
# The choice of shop that stands for a list of several. No shop's id is blank.
SEVERAL_SHOPS = " "

_ATTRIBUTES = ("customer", "description")
_SPARE_ROWS = 10
_PLACES = {"shops": "shop", "steps": "function.1"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

Typed = Mapping[str, str]


class FormError(InputError):
    """`faults` are by the name of their field."""

    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__("; ".join(faults.values()))
        self.faults = faults


def texts_of(job: Job, zone: tzinfo, product: Product | None) -> dict[str, str]:
    """`product` is the job's. It stands for the steps only while it would give the same."""
    values: dict[str, object] = {name: (job.attributes or {}).get(name) for name in _ATTRIBUTES}
    values |= {"id": job.id, "revenue": job.revenue, "destination": job.destination}
    values |= {"priority": job.priority or None, "required": "true" if job.required else None}
    values["shop"] = job.shops and (job.shops[0] if len(job.shops) == 1 else SEVERAL_SHOPS)
    values |= time_texts("due", job.due, zone) | time_texts("release", job.release, zone)
    if not job.steps or _gives(product, job):
        values |= {"product": job.product, "quantity": job.quantity}
    for number, step in enumerate(job.steps if len(job.steps) <= MOST_STEPS else (), 1):
        values |= {f"{name}.{number}": getattr(step, name) for name in STEP_FIELDS}
    return {name: _text(value) for name, value in values.items() if value is not None}


def time_texts(name: str, moment: datetime | None, zone: tzinfo) -> dict[str, str]:
    local = moment and moment.astimezone(zone)
    return {name: f"{local:%Y-%m-%d}", f"{name}_time": f"{local:%H:%M}"} if local else {}


def count_rows(typed: Typed) -> int:
    """How many rows of steps the form needs: those in use, and some to spare."""
    return min(max(_rows(typed), default=0) + _SPARE_ROWS, MOST_STEPS)


def read_order(
    typed: Typed, zone: tzinfo, known: Mapping[str, Any], before: Typed | None = None
) -> Job:
    """`known` are the job's fields that no text changes. `before` are the texts that they gave."""
    reader = _Reader(typed, before or {}, zone, dict(known))
    reader.read()
    if reader.faults:
        raise FormError(reader.faults)
    try:
        return Job.model_validate(reader.fields)
    except ValidationError as error:
        raise FormError(reader.place(error)) from None


class _Reader:
    def __init__(self, typed: Typed, before: Typed, zone: tzinfo, fields: dict[str, Any]) -> None:
        self._typed, self._before, self._zone, self.fields = typed, before, zone, fields
        self.faults: dict[str, str] = {}

    def read(self) -> None:
        readers: dict[str, Callable[[str], object]] = {
            "id": self._name,
            "destination": self._name,
            "revenue": lambda name: self._number(name, -limits.MONEY, limits.MONEY),
            "priority": self._priority,
            "required": lambda name: bool(self._name(name)),
            "due": self._time,
            "release": self._time,
        }
        for name, read in readers.items():
            if self._is_changed(name, f"{name}_time"):
                self.fields[name] = read(name)
        if not self.fields.get("id"):
            self.faults.setdefault("id", "give the order a number")
        if self._is_changed("shop"):
            self.fields["shops"] = (shop,) if (shop := self._typed.get("shop")) else None
        attributes = dict(self.fields.get("attributes") or {})
        for name in filter(self._is_changed, _ATTRIBUTES):
            attributes[name] = self._name(name, limits.ATTRIBUTE_CHARACTERS)
        self.fields["attributes"] = {n: v for n, v in attributes.items() if v is not None} or None
        if len(self.fields["attributes"] or ()) > limits.ATTRIBUTES_IN_JOB:
            self.faults[""] = f"an order holds {limits.ATTRIBUTES_IN_JOB} attributes, and no more"
        self._work()

    def place(self, error: ValidationError) -> dict[str, str]:
        """Each cause, by the field that it is about."""
        faults = {}
        for fault in error.errors():
            name = str(fault["loc"][0]) if fault["loc"] else ""
            faults[_PLACES.get(name, name)] = fault["msg"].removeprefix("Value error, ")
        return faults

    def _work(self) -> None:
        rows = _rows(self._typed)
        cells = [f"{n}.{row}" for row in {*rows, *_rows(self._before)} for n in STEP_FIELDS]
        if product := self._typed.get("product"):
            if self._is_changed("product", "quantity"):
                if not self._typed.get("quantity", "").strip():
                    self.faults["quantity"] = "say how many"
                quantity = self._number("quantity", 0, limits.QUANTITY)
                work = {"product": product, "quantity": quantity, "steps": ()}
                self.fields |= work | {"steps_by_shop": None}
            return
        if self._is_changed("product", *cells):
            steps = [step for row in rows if (step := self._step(row))]
            self.fields |= {"steps": steps, "steps_by_shop": None, "quantity": None}
            self.fields |= {"product": None} if self._is_changed("product") else {}
        if not self.fields.get("steps") and not rows:
            self.faults["function.1"] = "give the order a step"

    def _step(self, row: int) -> Step | None:
        most = {"quantity": limits.QUANTITY, "lead_hours": limits.STEP_HOURS, "cost": limits.MONEY}
        most |= dict.fromkeys(("run_minutes", "setup_minutes"), 60 * limits.STEP_HOURS)
        count = len(self.faults)
        step: dict[str, Any] = {n: self._number(f"{n}.{row}", 0, most[n]) for n in most}
        step |= {name: self._name(f"{name}.{row}") for name in ("function", "family")}
        if len(self.faults) > count:
            return None
        if step["function"] is None:
            self.faults[f"function.{row}"] = "say what is to be done, or empty this row"
        elif step["quantity"] is None and step["run_minutes"] is None and not step["lead_hours"]:
            self.faults[f"quantity.{row}"] = "give a quantity, or a time"
        else:
            return Step.model_validate(step)
        return None

    def _is_changed(self, *names: str) -> bool:
        return any(_line(self._typed.get(n, "")) != _line(self._before.get(n, "")) for n in names)

    def _name(self, name: str, longest: int = limits.NAME_CHARACTERS) -> str | None:
        text = self._typed.get(name, "").strip()
        if len(text) > longest:
            self.faults[name] = f"this takes at most {longest:,} characters"
        elif re.search(r"[\x00-\x1f\x7f-\x9f]", text):
            self.faults[name] = "this cannot hold tabs or other control characters"
        return text or None

    def _number(self, name: str, least: float, most: float) -> float | None:
        if not (text := self._typed.get(name, "").strip()):
            return None
        if not _NUMBER.fullmatch(text[:100]) or len(text) > 100:
            self.faults[name] = "write a number, such as 1500 or 2.5"
        elif not least <= float(text) <= most:
            self.faults[name] = f"this must lie between {least:,.0f} and {most:,.0f}"
        else:
            return float(text)
        return None

    def _priority(self, name: str) -> int:
        priority = self._number(name, -limits.PRIORITY, limits.PRIORITY) or 0.0
        if not priority.is_integer():
            self.faults[name] = "write a whole number"
        return int(priority)

    def _time(self, name: str) -> datetime | None:
        """As in a file, a due date with no time means the end of that day."""
        day, clock = self._typed.get(name, ""), self._typed.get(f"{name}_time", "")
        if not day:
            self.faults |= {name: "give the date too"} if clock else {}
            return None
        read = TimeReader(self._zone, "").of_column(
            "year-first", None, ends_day=name == "due", may_be_unset=False
        )
        try:
            if not limits.FIRST_YEAR < date.fromisoformat(day).year < limits.LAST_YEAR:
                raise ValueError(day)
            return read(f"{day} {time.fromisoformat(clock):%H:%M:%S}" if clock else day)
        except ValueError:
            self.faults[name] = "write a date such as 2026-03-09, and a time such as 16:30"
            return None


def _rows(typed: Typed) -> Sequence[int]:
    """The numbers of the rows of steps in which something is written."""
    numbers = range(1, MOST_STEPS + 1)
    return [k for k in numbers if any(typed.get(f"{n}.{k}", "").strip() for n in STEP_FIELDS)]


def _gives(product: Product | None, job: Job) -> bool:
    try:
        fresh = product and product.expand(job.model_copy(update={"steps_by_shop": None}))
    except InputError:
        return False
    return fresh == job


def _line(text: str) -> str:
    """As a browser sends a field of one line."""
    return text.replace("\r", "").replace("\n", "")


def _text(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
