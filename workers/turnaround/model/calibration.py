"""How far real times fall from forecasts, which gives the median, the promise and the chance.

An error is measured in widths: see `Estimates`. A job that is still open is not left out, as that
would hide the slow ones. It tells that its error is at least so large.
"""

from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from messages.optional import optional
from shopsim.arrays import Flags, Floats
from workers.turnaround.model.tuning import MODEL

PROMISE = 0.9
TINY = 1e-9  # stands for no time where a logarithm is taken
LEVELS: Floats = np.arange(1, 100) / 100
# The few that the router's search tells apart.
CHANCES: Floats = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])
_MEDIAN, _PROMISED = 49, 89
# Equal errors are set apart, so that each has one chance and a promise is not lost to rounding.
_RAMP = (LEVELS - 0.5) * 1e-4


def shares_beyond(errors: Floats, is_open: Flags) -> tuple[Floats, Floats]:
    """The errors in order, and the chance that the next job's is larger (Kaplan and Meier).

    The next job counts as one more, with the largest error of all.
    """
    order = np.lexsort((is_open, errors))
    at_risk = np.arange(len(errors) + 1, 1, -1)
    return errors[order], np.cumprod(1 - ~is_open[order] / at_risk, dtype=np.float64)


def margins(errors: Floats, is_open: Flags, levels: Floats) -> Floats:
    """The errors that the next job stays within with these chances; infinite: too few to say."""
    ordered, beyond = shares_beyond(errors, is_open)
    return np.append(ordered, np.inf)[np.searchsorted(1 - beyond, levels - 1e-9)]


def completed_errors(errors: Floats, is_open: Flags) -> Floats:
    """The errors, with each open job's replaced by that of some job that was at least as slow."""
    ordered, beyond = shares_beyond(errors, is_open)
    own = beyond[ordered.searchsorted(errors, "right") - 1]
    evenly = np.arange(len(errors)) * 0.6180339887 % 1
    slower = np.minimum(np.searchsorted(-beyond, -own * (1 - evenly)), len(errors) - 1)
    return np.where(is_open, np.maximum(errors, ordered[slower]), errors)


class Calibration(BaseModel):
    """The percentiles of a model's errors on jobs that it had not seen."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    errors: tuple[float, ...] = Field(min_length=99, max_length=99, description="At 1 to 99 %.")
    vendor_share: float = optional(
        "A clock minute at a vendor gets the margin of so many working minutes in a queue.", 0.0
    )

    @classmethod
    def of(cls, errors: Floats, is_open: Flags, aim: float = PROMISE) -> Self | None:
        """From errors, or None with too few. An `aim` above 0.9 makes up for broken promises."""
        if (~is_open).sum() < round(PROMISE / (1 - PROMISE)):
            return None
        found = margins(errors, is_open, np.interp(LEVELS, (0, 0.5, PROMISE, 1), (0, 0.5, aim, 1)))
        return cls(errors=tuple((np.minimum(found, errors.max()) + _RAMP).round(7).tolist()))

    @property
    def median(self) -> float:
        return self.errors[_MEDIAN]

    @property
    def promised(self) -> float:
        return self.errors[_PROMISED]

    def chance(self, errors: Floats) -> Floats:
        """For each of these errors, the chance that a job's is no larger."""
        return np.asarray(np.interp(errors.round(9), self.errors, LEVELS, left=0, right=1))

    def centred(self) -> Self:
        """A copy with its median at 0, where the model was fitted to have it."""
        errors = np.array(self.errors)
        errors = np.where(LEVELS <= 0.5, np.minimum(errors, _RAMP), np.maximum(errors, _RAMP))
        errors[_MEDIAN] = 0
        return self.model_copy(update={"errors": tuple(errors.tolist())})

    def with_promise(self, error: float) -> Self:
        """A copy of a centred one, with the errors above its median stretched to promise this."""
        errors = np.array(self.errors)
        margins = np.minimum(errors / self.promised, MODEL.most_margins)
        above = margins * error + _RAMP - _RAMP[_PROMISED]
        errors = np.where(LEVELS > 0.5, np.maximum(above, _RAMP), errors)
        return self.model_copy(update={"errors": tuple(errors.round(7).tolist())})

    def mixed(self, other: Self, share: float) -> Self:
        """A weighted mean of the two, in which `other` has this `share`."""
        errors = (1 - share) * np.array(self.errors) + share * np.array(other.errors)
        vendor_share = (1 - share) * self.vendor_share + share * other.vendor_share
        return type(self)(errors=tuple(errors.tolist()), vendor_share=vendor_share)

    def at(self, chances: Floats) -> Floats:
        return np.asarray(np.interp(chances, LEVELS, self.errors))


class Outcomes(NamedTuple):
    """How forecasts turned out, with a value for each job. See `Estimates` for the terms."""

    misses: Floats  # the logarithm of real over forecast minutes, each with the cushion
    forecast_minutes: Floats  # with the cushion
    width: Floats
    lead: Floats
    is_open: Flags

    def errors(self, vendor_share: float) -> Floats:
        if not vendor_share:
            return self.misses / self.width
        own_share = self.forecast_minutes / (self.forecast_minutes + vendor_share * self.lead)
        return np.log(np.maximum(1 + np.expm1(self.misses) * own_share, TINY)) / self.width

    def calibration(self, aim: float = PROMISE) -> Calibration | None:
        """None with too few jobs."""
        share = self._vendor_share()
        found = Calibration.of(self.errors(share), self.is_open, aim)
        return found and found.model_copy(update={"vendor_share": share})

    def _vendor_share(self) -> float:
        """The least at which promises hold as well for the jobs that depend most on vendors as
        for the others. Such jobs are the last to finish, so the open ones must count."""
        reliance = self.lead / self.forecast_minutes
        is_heavy = reliance > np.median(reliance) if len(reliance) else self.is_open
        groups = is_heavy, ~is_heavy
        if (
            min(np.count_nonzero(group & ~self.is_open) for group in groups)
            < MODEL.fewest_vendor_jobs
        ):
            return 0.0
        for share in MODEL.vendor_shares:
            errors, level = self.errors(share), np.array([PROMISE])
            heavy, light = (
                min(margins(errors[group], self.is_open[group], level)[0], errors[group].max())
                for group in groups
            )
            if heavy <= light + _RAMP[-1]:
                break
        return share
