"""Fits a model to described jobs: the first guess, then trees for what it leaves, and its width."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import Flags, Floats, Ints
from shopsim.calendars import Calendar
from workers.turnaround.floor.lead_times import LeadTimes, minutes_in_shop
from workers.turnaround.learning.growing import boost, grow_forest, quantiles
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.attributes import CODE, NUMBER, Levels
from workers.turnaround.model.calibration import PROMISE, Calibration, Outcomes, completed_errors
from workers.turnaround.model.features import OPTIONAL_INPUTS, Features, pick
from workers.turnaround.model.model import Basis, Model
from workers.turnaround.model.panel import Member, Panel
from workers.turnaround.model.peer_features import FAR_MINUTES
from workers.turnaround.model.speeds import Speeds
from workers.turnaround.model.trees import Trees

_LEAST_WIDTH = 1e-3
_SIMULATED_INPUTS = (
    "guess",
    "bare",
    "slack",
    "allowed",
    "bare_share",
    "delay_share",
    "scatter_share",
    "skew_share",
    "minute_of_day",
    "steps",
    "route_ahead",
)
_OF_THE_SHOP = ("route_", "load", "drain")


class Examples(NamedTuple):
    features: Features
    minutes: Floats  # of work and queueing; for an open job, so far
    is_open: Flags

    @classmethod
    def of(
        cls, features: Features, calendar: Calendar, arrival: Floats, left: Floats, now: float
    ) -> "Examples":
        """Of jobs that came and left at these clock minutes, as they stood at `now`."""
        idle, last_lead = features["idle"], features["last_lead"]
        minutes = minutes_in_shop(calendar, arrival, np.minimum(left, now), idle, last_lead)
        return cls(features, np.maximum(minutes, 0), left > now)

    def only(self, chosen: Ints) -> "Examples":
        return Examples(pick(self.features, chosen), self.minutes[chosen], self.is_open[chosen])


def fit_model(examples: Examples, speeds: Speeds | None, *, trees: bool) -> Model:
    """A model of the median turnaround: the first guess, corrected by trees or by one number.

    Where that guess is no simulation and leaves much in doubt, it has trees and a panel.
    """
    basis = _best_basis(examples)
    misses = _misses(basis, examples)
    levels, inputs = _tree_inputs(basis, examples, misses)
    is_doubtful = not basis.is_simulated and (
        _scatter(misses) > LEARNING.panel_scatter
        or examples.is_open.mean() > LEARNING.panel_open_share
    )
    correction = boost(inputs, misses, 0.5, trees=trees or is_doubtful)
    panel = _panel(inputs, examples) if is_doubtful else None
    return Model(speeds=speeds, basis=basis, levels=levels, correction=correction, panel=panel)


def with_errors(model: Model, examples: Examples) -> Model:
    """The model with what turns its median into a promise and a chance."""
    model = (_with_shape if model.panel else _with_widths)(model, examples)
    stretch = model.judged and model.speeds and _stretch(model, examples)
    return model.model_copy(update={"stretch": stretch}) if stretch else model


def _panel(inputs: Features, examples: Examples) -> Panel:
    minutes, is_open = examples.minutes, examples.is_open
    done = np.flatnonzero(~is_open)
    floor = max(1.0, LEARNING.floor_share * float(np.median(minutes[done])))
    median, promised = (boost(pick(inputs, done), minutes[done], q) for q in (0.5, PROMISE))
    # The shop's load drifts with time, so jobs that are alike in it are merely of the same weeks.
    own = {name: values for name, values in inputs.items() if not name.startswith(_OF_THE_SHOP)}
    return Panel(
        finished=Member(median=median, promised=promised),
        alike=grow_forest(own, np.log(minutes + floor), is_open),
        usual_promise=quantiles(minutes, is_open)[1],
        longest_guess=max(1.0, float(inputs["guess"].max())),
        floor=floor,
    )


def _with_shape(model: Model, examples: Examples) -> Model:
    """A panel gives the median and the promise. Its errors give the chances around them."""
    latest = examples.only(np.arange(len(examples.minutes))[-LEARNING.jobs_for_errors :])
    found = model.estimate(latest.features)
    misses = np.log(latest.minutes + found.cushion) - found.centre
    shape = Calibration.of(misses / found.width, latest.is_open) or model.calibration
    calibration = shape.centred().with_promise(1)
    return model.model_copy(update={"calibration": calibration, "judged": len(misses)})


def _with_widths(model: Model, examples: Examples) -> Model:
    """With widths and a calibration, learned from its errors on jobs not yet seen."""
    misses = _misses(model.basis, examples)
    _, inputs = _tree_inputs(model.basis, examples, misses)
    left, judged = misses - model.correction.baseline, np.arange(len(misses))
    if model.correction.roots:
        parts = np.array_split(judged, LEARNING.parts)
        for part in parts[1:]:
            earlier = boost(pick(inputs, judged[: part[0]]), misses[: part[0]], 0.5)
            left[part] = misses[part] - earlier.predict(pick(inputs, part))
        judged = judged[len(parts[0]) :]
    inputs, left = pick(inputs, judged), left[judged]
    width = boost(inputs, np.abs(left), LEARNING.width_quantile)
    model = model.model_copy(
        update={"width": width if width.baseline > _LEAST_WIDTH else Trees(baseline=_LEAST_WIDTH)}
    )
    forecast = np.exp(model.basis.centre(examples.features) + misses)[judged] * np.exp(-left)
    # An open job's miss was borrowed from the finished ones, of which too few had a vendor.
    lead = examples.features["lead"][judged]
    is_open = examples.is_open[judged] & (lead > 0)
    so_far = np.log((examples.minutes[judged] + model.basis.cushion) / forecast)
    columns = np.where(is_open, so_far, left), forecast, model.widths(inputs), lead, is_open
    latest = Outcomes._make(column[-LEARNING.jobs_for_errors :] for column in columns)
    calibration, count = latest.calibration(), len(latest.misses)
    if calibration is None:  # too few jobs to say: keep the width and the errors of the untried
        return model.model_copy(update={"width": Trees(baseline=1)})
    return model.model_copy(update={"calibration": calibration.centred(), "judged": count})


def _tree_inputs(basis: Basis, examples: Examples, misses: Floats) -> tuple[Levels, Features]:
    """Where a simulation makes the first guess, the track record would only add noise."""
    inputs = basis.inputs(examples.features)
    levels, of_attributes = Levels.learn(inputs, misses)
    used = [name for name in OPTIONAL_INPUTS if inputs[name].any()]
    usual = [name for name in inputs if name not in (*OPTIONAL_INPUTS, *LeadTimes._fields)]
    if basis.is_simulated:
        usual = [*_SIMULATED_INPUTS, *(name for name in usual if name.startswith(NUMBER))]
    chosen = (name for name in (*usual, *used) if not name.startswith(CODE))
    return levels, {name: inputs[name] for name in chosen} | of_attributes


def _stretch(model: Model, examples: Examples) -> Calibration | None:
    latest = examples.only(np.arange(len(examples.minutes))[-LEARNING.jobs_for_stretch :])
    if model.speeds and model.speeds.dispatch == "edd":
        # Jobs with time to spare are held back. They say nothing of those whose chance is in doubt.
        slack = latest.features["allowed"] - latest.features["alone"]
        latest = latest.only(np.flatnonzero(slack <= np.median(slack)))
    cushion = model.basis.cushion
    simulated, lead = latest.features["alone"] + cushion, latest.features["lead"]
    misses = np.log((latest.minutes + cushion) / simulated)
    return Outcomes(misses, simulated, np.ones(len(lead)), lead, latest.is_open).calibration()


def _misses(basis: Basis, examples: Examples) -> Floats:
    misses = np.log(examples.minutes + basis.cushion) - basis.centre(examples.features)
    return completed_errors(misses, examples.is_open)


def _scatter(misses: Floats) -> float:
    return float(np.abs(misses - np.median(misses)).mean())


def _best_basis(examples: Examples) -> Basis:
    features = examples.features
    minutes = completed_errors(examples.minutes, examples.is_open)
    cushion = max(1.0, float(minutes.mean()) / 2)
    longest = max(LEARNING.short_queue, float(features["route_ahead"].max()))
    candidates = [Basis(constant=float(np.median(minutes)), cushion=cushion, longest_queue=longest)]
    for name in ("drain", "allowed", "steps", "units", "own_minutes"):
        queue = None if name == "drain" else longest  # the time to drain follows the queue already
        if features[name].sum() > 0 and features[name].max() < FAR_MINUTES:
            weight = float(minutes.sum() / np.maximum(features[name], 0).sum())
            candidates.append(Basis(weights={name: weight}, cushion=cushion, longest_queue=queue))
    if "alone" in features:
        shares = (0.75, 0.5, 1.0, 0.25, 0.0)
        candidates[:0] = [
            Basis(weights={"alone": 1 - s, "overtaken": s}, cushion=cushion) for s in shares
        ]

    def scatter(basis: Basis) -> float:
        return _scatter(_misses(basis, examples))

    # A short history hardly tells them apart, so the first stays unless another is clearly better.
    best, gain = min(candidates, key=scatter), 1 + LEARNING.basis_jobs / len(minutes)
    return best if gain * scatter(best) < scatter(candidates[0]) else candidates[0]
