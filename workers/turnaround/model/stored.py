"""A model as text, and whether such text can still be used."""

import hashlib
from functools import lru_cache
from importlib.metadata import version

import numpy as np
from pydantic import BaseModel, ValidationError

from messages.shop import Capability, ShopProfile
from workers.turnaround.model.features import FEATURES
from workers.turnaround.model.model import Basis, Model

FORMAT = 2  # 1 had neither attributes nor a panel
_INPUTS = frozenset(Basis().inputs({name: np.zeros(1) for name in FEATURES}))


class _Header(BaseModel):
    format: int


class _Stored(_Header):
    scikit_learn: str  # for the record: the fitted numbers run under any version, or none
    profile: str
    model: Model


def dump_model(model: Model, profile: ShopProfile) -> str:
    stored = _Stored(
        format=FORMAT, scikit_learn=version("scikit-learn"), profile=_digest(profile), model=model
    )
    return stored.model_dump_json()


def open_model(text: bytes | None, profile: ShopProfile) -> tuple[Model | None, str | None]:
    """The stored model, or else its fault, which completes the sentence "the model ..."."""
    if not text:
        return None, "is missing"
    stored = _parse(text)
    if isinstance(stored, str):
        return None, stored
    if stored.profile != _digest(profile):
        return None, "was trained before the shop's profile changed"
    return stored.model, None


@lru_cache(maxsize=256)
def _parse(text: bytes) -> _Stored | str:
    try:
        if _Header.model_validate_json(text).format > FORMAT:
            return "was written by a later release of shopmesh"
        stored = _Stored.model_validate_json(text)
        if not all(" " in name or name in _INPUTS for name in stored.model.tree_inputs()):
            return "is damaged"
        with np.errstate(all="raise"):
            estimates = stored.model.estimate({name: np.array([0.0, 1.0]) for name in FEATURES})
            calibration = stored.model.calibration
            estimates.chances(calibration, estimates.minutes(calibration.errors[-1]))
    except (ValidationError, KeyError, FloatingPointError):
        return "is damaged"
    return stored


def _digest(profile: ShopProfile) -> str:
    """Of what the learned speeds are relative to. Prices and the calendar may change freely."""
    machines = sorted(
        (machine.id, function, how.units_per_hour, how.setup_minutes, *_further_times(how))
        for machine in profile.machines
        for function, how in machine.functions.items()
    )
    waits = sorted((function, wait.minutes) for function, wait in profile.waits.items())
    text = repr((machines, waits, len(profile.operators), profile.dispatch))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _further_times(how: Capability) -> tuple[float, ...]:
    """Empty while unused, so that the digests of the first release still match."""
    times = float(how.makeready_minutes), float(how.pace)
    return () if times == (0, 1) else times
