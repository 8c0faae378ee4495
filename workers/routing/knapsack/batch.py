"""The caller's arrays, checked."""

import math
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from messages.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MOST_JOBS = 100_000
MOST_PROFITS = 2_000_000
MOST_CAPACITIES = 1_000_000
MOST_USES = 20_000_000
LARGEST_PROFIT = 1e300


class KnapsackBatch(NamedTuple):
    profit: Floats  # [job, shop]
    use: Floats  # [job, shop, resource]
    capacity: Floats  # [shop, resource]
    required: Flags  # [job]


def read_batch(
    profit: ArrayLike, use: ArrayLike, capacity: ArrayLike, required: ArrayLike | None
) -> KnapsackBatch:
    profits, uses, capacities = _shaped(
        _numbers("profit", profit), _numbers("use", use), _numbers("capacity", capacity)
    )
    _check_size(*uses.shape)
    batch = KnapsackBatch(
        _as_floats(profits),
        _as_floats(uses),
        _as_floats(capacities),
        _required(required, len(profits)),
    )
    _check_values(batch)
    return batch


def check_settings(seconds: float, effort: float | None, seed: int) -> None:
    for name, limit in ("seconds", seconds), ("effort", 0 if effort is None else effort):
        if not isinstance(limit, Real) or not 0 <= limit < math.inf:
            raise InputError(f"{name} is {limit!r}: give a finite number, 0 or more")
    if not isinstance(seed, Integral):
        raise InputError(f"seed is {seed!r}: give a whole number")


def _numbers(name: str, values: ArrayLike) -> Floats:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise InputError(f"{name} has masked values: fill them in, as with {name}.filled(...)")
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers, in rows of one length: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    return array


def _as_floats(array: Floats) -> Floats:
    """One type and one layout, so that the kernels are compiled once."""
    return np.require(array, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED", "ENSUREARRAY"])


def _shaped(profit: Floats, use: Floats, capacity: Floats) -> tuple[Floats, Floats, Floats]:
    # An empty list cannot show its inner lengths.
    if capacity.shape == (0,):
        capacity = capacity.reshape(0, use.shape[2] if use.ndim == 3 else 0)
    if capacity.ndim != 2:
        raise InputError(f"capacity has shape {capacity.shape}: give capacity[shop, resource]")
    shops, resources = capacity.shape
    if profit.shape == (0,):
        profit = profit.reshape(0, shops)
    if profit.ndim != 2 or profit.shape[1] != shops:
        raise InputError(
            f"profit has shape {profit.shape}: give profit[job, shop], with a column for each of "
            f"the {shops} shops in capacity"
        )
    shape = (len(profit), shops, resources)
    if use.size == 0 and use.ndim < 3 and use.shape == shape[: use.ndim]:
        use = use.reshape(shape)
    if use.shape != shape:
        raise InputError(f"use has shape {use.shape}: give use[job, shop, resource], {shape}")
    return profit, use, capacity


def _check_size(jobs: int, shops: int, resources: int) -> None:
    for name, size, most in (
        ("jobs", jobs, MOST_JOBS),
        ("jobs x shops", jobs * shops, MOST_PROFITS),
        ("shops x resources", shops * resources, MOST_CAPACITIES),
        ("jobs x shops x resources", jobs * shops * resources, MOST_USES),
    ):
        if size > most:
            raise InputError(f"{name} is {size:,}, over the limit of {most:,}: split the batch")


def _required(required: ArrayLike | None, jobs: int) -> Flags:
    if required is None:
        return np.zeros(jobs, np.bool_)
    flags = _numbers("required", required)
    if flags.shape != (jobs,):
        raise InputError(
            f"required has shape {flags.shape}: give true or false for each of the {jobs} jobs"
        )
    _refuse("required", flags, (flags == 0) | (flags == 1), "give true or false")
    return flags.astype(np.bool_)


def _check_values(batch: KnapsackBatch) -> None:
    profit, use, capacity, _ = batch
    _refuse(
        "profit",
        profit,
        (np.abs(profit) <= LARGEST_PROFIT) | (profit == -np.inf),
        f"give a number between -{LARGEST_PROFIT} and {LARGEST_PROFIT}, or -inf to forbid the shop",
    )
    _refuse("use", use, use >= 0, "give 0 or more, or inf to forbid the shop")
    _refuse("capacity", capacity, capacity >= 0, "give 0 or more, or inf for no limit")


def _refuse(name: str, values: Floats, valid: Flags, mend: str) -> None:
    if not valid.all():
        place = np.unravel_index(np.argmin(valid), valid.shape)
        raise InputError(f"{name}[{', '.join(map(str, place))}] is {values[place]}: {mend}")
