"""The published model: five groups of features, and a neural network that reads them."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from messages.shop import ShopProfile
from shopsim.arrays import Floats, Ints
from shopsim.calendars import Calendar, calendar_of, make_calendar
from workers.turnaround.floor.history import History


class TimeScale(BaseModel):
    """How the published model measures time: working or clock, and in hours or in bins."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    shift_adjusted: bool = True
    bin_hours: float = Field(3, gt=0)
    binned: bool = Field(False, description="Learn from bins, and not only score by them.")

    def calendar(self, profile: ShopProfile | None) -> Calendar:
        return calendar_of(profile) if profile and self.shift_adjusted else make_calendar()

    def bins(self, minutes: Floats) -> Floats:
        """The bin that each time falls in: 20 hours is bin 7 of three hours each."""
        return np.ceil(np.round(minutes / (60 * self.bin_hours), 9))

    def measure(self, minutes: Floats) -> Floats:
        return self.bins(minutes) if self.binned else minutes / 60

    def minutes(self, measure: Floats) -> Floats:
        """Back from `measure` to minutes. A bin stands for its middle."""
        hours = (measure.round() - 0.5) * self.bin_hours if self.binned else measure
        return np.maximum(hours, 0) * 60


def paper_features(
    history: History,
    chosen: Ints,
    functions: Sequence[str],
    profile: ShopProfile | None,
    recipe: TimeScale,
) -> Floats:
    """Quantity, workload, stations and operators by function; then the available time.

    Each is zero where the job does not use the function. Of jobs that arrive at one instant, those
    that are listed first count as earlier. A job with no due time has no available time.
    """
    jobs, count = history.jobs, len(functions)
    place = {name: k for k, name in enumerate(functions)}
    column = np.array([place.get(name, count) for name in history.functions], np.int64)
    where = history.job_of_step, column[history.steps.function]
    quantity, uses = np.zeros((2, len(history), count + 1))
    np.add.at(quantity, where, history.steps.quantity)
    uses[where] = 1

    # A job weighs on all that are listed after it, and arrive before it has left.
    position = np.arange(len(history))
    first, after_last = position + 1, np.maximum(position + 1, jobs.since.searchsorted(jobs.left))
    changes = np.zeros((len(history) + 1, count + 1))
    np.add.at(changes, first, quantity)
    np.add.at(changes, after_last, -quantity)
    workload = np.maximum(changes.cumsum(axis=0)[chosen].round(6), 0)

    machines, operators = (profile.machines, profile.operators) if profile else ((), ())
    stations = [sum(name in machine.functions for machine in machines) for name in functions]
    skilled = [sum(name in operator.functions for operator in operators) for name in functions]
    calendar, due = recipe.calendar(profile), history.terms.due_clock[chosen]
    used = uses[chosen, :count]
    available = np.where(
        np.isfinite(due), calendar.working(due) - calendar.working(jobs.arrival[chosen]), 0
    )
    by_function = quantity[chosen], workload, np.array([stations]), np.array([skilled])
    return np.column_stack([*(f[:, :count] * used for f in by_function), recipe.measure(available)])


class Network(BaseModel):
    """A fitted perceptron as plain numbers. The scaling of inputs and output is in its layers."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    recipe: TimeScale
    functions: tuple[str, ...]
    weights: list[list[list[float]]] = Field(min_length=1)
    biases: list[list[float]]

    @model_validator(mode="after")
    def _layers_fit(self) -> Self:
        self.minutes(np.zeros((1, 4 * len(self.functions) + 1)))
        return self

    def minutes(self, features: Floats) -> Floats:
        """Each job's turnaround, in the recipe's calendar."""
        values = features
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = (np.maximum(values, 0) if layer else values) @ np.array(weights) + biases
        return self.recipe.minutes(values[:, 0])

    def completions(self, history: History, chosen: Ints, profile: ShopProfile | None) -> Floats:
        """The clock minute at which each chosen job is expected to be completed."""
        features = paper_features(history, chosen, self.functions, profile, self.recipe)
        calendar, arrival = self.recipe.calendar(profile), history.jobs.arrival[chosen]
        ends = calendar.clock(calendar.working(arrival) + self.minutes(features))
        return np.maximum(arrival, ends)
