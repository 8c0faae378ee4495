"""A shop's turnaround model. It is plain numbers, and is stored as JSON."""

from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.shop import ShopProfile
from shopsim.arrays import INSTANT, Floats
from shopsim.calendars import Calendar
from shopsim.shop import Shop
from workers.turnaround.model.attributes import Levels
from workers.turnaround.model.calibration import LEVELS, TINY, Calibration
from workers.turnaround.model.features import Features
from workers.turnaround.model.panel import Panel
from workers.turnaround.model.speeds import Speeds, planned_shop
from workers.turnaround.model.trees import Trees
from workers.turnaround.model.tuning import MODEL

_CHANCES, _RATIOS = np.array(MODEL.untried).T
_UNTRIED_ERRORS = Calibration(errors=tuple(np.interp(LEVELS, _CHANCES, np.log(_RATIOS))))


class Estimates(NamedTuple):
    """A job's work and queueing take `exp(centre + width * error) - cushion` working minutes, and
    at least `bare`. Its `LeadTimes` come on top.

    So errors grow with the turnaround, also beyond any that was seen, and the cushion gives short
    jobs their share.
    """

    centre: Floats
    width: Floats
    cushion: Floats
    bare: Floats
    idle: Floats
    lead: Floats
    last_lead: Floats

    def minutes(self, error: float) -> Floats:
        """Of work and queueing."""
        surprise = np.minimum(self.width * error, np.log(MODEL.most_times))
        return np.maximum(np.exp(self.centre + surprise) - self.cushion, self.bare)

    def completions(
        self, calibration: Calibration, calendar: Calendar, since: Floats | float
    ) -> list[Floats]:
        """The expected and the promised clock minutes of forecasts that were made then."""
        errors = calibration.median, calibration.promised
        widened = self.widened(calibration.vendor_share * self.lead)
        return [self.clock(widened.minutes(error), calendar, since) for error in errors]

    def clock(self, minutes: Floats, calendar: Calendar, since: Floats | float) -> Floats:
        """When each job is completed, if its work and queueing take so long."""
        end = calendar.clock(calendar.working(np.asarray(since)) + self.idle + minutes)
        return np.asarray(np.maximum(since, end) + self.last_lead)

    def chances(self, calibration: Calibration, minutes: Floats) -> Floats:
        """That each job's work and queueing take no longer than this."""
        widened = self.widened(calibration.vendor_share * self.lead)
        # A job with no work left is in time even if no working minute is left.
        spare = np.where((self.cushion <= TINY) & (minutes >= 0), INSTANT, 0)
        logarithm = np.log(np.maximum(minutes + spare + widened.cushion, TINY**2))
        chances = calibration.chance((logarithm - widened.centre) / self.width)
        # The median is never below the bare time, so less than that is never an even chance.
        return np.where(minutes < self.bare - INSTANT, np.minimum(chances, 0.49), chances)

    def widened(self, minutes: Floats) -> "Estimates":
        """The same medians, with the margin of so many more minutes of queueing."""
        centre = self.centre + np.log1p(minutes * np.exp(-self.centre))
        return self._replace(centre=centre, cushion=self.cushion + minutes)


class Basis(BaseModel):
    """The first guess, in working minutes: a constant plus a weighted sum of features."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    weights: dict[str, float] = {}
    constant: float = Field(0, ge=0)
    cushion: float = Field(1, gt=0)
    # For a guess that does not follow the queue: it grows in proportion beyond this many jobs.
    longest_queue: float | None = Field(None, gt=0)

    @property
    def is_simulated(self) -> bool:
        return "alone" in self.weights

    def minutes(self, features: Features) -> Floats:
        guess = np.full(len(features["bare"]), float(self.constant))
        for name, weight in self.weights.items():
            guess += weight * np.maximum(features[name], 0)
        return guess

    def centre(self, features: Features) -> Floats:
        return np.log(self.minutes(features) + self.cushion) + self.overload(features)

    def overload(self, features: Features) -> Floats:
        """The logarithm of how many times longer the queue is than any that was seen."""
        ahead = features["route_ahead"]
        return np.log(np.maximum(ahead / (self.longest_queue or np.inf), 1))

    def inputs(self, features: Features) -> Features:
        """What the trees read: the features, and ratios that trees could hardly work out."""
        guess = self.minutes(features)
        relative = ("allowed", "bare", "delay", "scatter", "skew")
        shares = {
            f"{n}_share": features[n] / (guess + self.cushion) for n in relative if n in features
        }
        return features | shares | {"guess": guess, "slack": features["allowed"] - guess}


class Model(BaseModel):
    """Corrects a simulated forecast. With its defaults it corrects nothing: the bare forecast."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    speeds: Speeds | None = None
    basis: Basis = Basis(weights={"alone": 1})
    levels: Levels = Levels()
    correction: Trees = Trees(baseline=0)
    panel: Panel | None = Field(None, description="It takes the place of `width`.")
    width: Trees = Trees(baseline=1)
    calibration: Calibration = Field(
        _UNTRIED_ERRORS, description="Until live jobs give a newer one."
    )
    judged: int = Field(0, ge=0, description="The jobs that `calibration` rests on.")
    # For the router's search, which has only the simulation without later arrivals: the logarithm
    # of the ratio of real to simulated minutes, each with the cushion.
    stretch: Calibration = _UNTRIED_ERRORS

    def tree_inputs(self) -> set[str]:
        members = (self.panel.finished, self.panel.alike) if self.panel else ()
        parts = (trees for member in members for trees in (member.median, member.promised))
        return {name for trees in (self.correction, self.width, *parts) for name in trees.inputs}

    def shop(self, profile: ShopProfile) -> Shop:
        planned = planned_shop(profile)
        return self.speeds.apply(planned) if self.speeds else planned

    @property
    def bare_pace(self) -> float:
        """The factor on bare times: below 1 for a shop that has proved quicker than its profile."""
        return min(1.0, self.speeds.pace) if self.speeds else 1.0

    def estimate(self, features: Features) -> Estimates:
        inputs = self.basis.inputs(features) | self.levels.inputs(features)
        centre, width = self._centre_and_width(inputs)
        only_leads = features["only_leads"] > 0
        return Estimates(
            np.where(only_leads, np.log(TINY), centre),
            width,
            np.where(only_leads, TINY, self.basis.cushion),
            features["bare"] * self.bare_pace,
            features["idle"],
            features["lead"],
            features["last_lead"],
        ).widened(features["overdue"])

    def _centre_and_width(self, inputs: Features) -> tuple[Floats, Floats]:
        centre = self.basis.centre(inputs) + self.correction.predict(inputs)
        if self.panel is None:
            return centre, self.widths(inputs)
        cushion, overload = self.basis.cushion, self.basis.overload(inputs)
        median, promised = self.panel.minutes(inputs, np.exp(centre - overload) - cushion)
        centre = np.log(median + cushion)
        width = np.log(np.maximum(promised, 0) + cushion) - centre
        return centre + overload, np.maximum(width, MODEL.least_margin)

    def widths(self, inputs: Features) -> Floats:
        least, most = (times * self.width.baseline for times in MODEL.width_range)
        return np.clip(self.width.predict(inputs), least, most)
