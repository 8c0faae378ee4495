"""The limit on a search: the clock, or a count of work that is the same on every run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# Kernels count their work in steps of a nanosecond or two.
STEPS_IN_SECOND = 1e9
# A kernel returns after about this many, so that the limit can be looked at.
SLICE_STEPS = 1e6


@dataclass
class Budget:
    limit_steps: float
    started: float | None  # None: the clock is not read
    counted_steps: float = 0.0

    @classmethod
    def start(cls, seconds: float, effort: float | None) -> "Budget":
        if effort is None:
            return cls(float(seconds) * STEPS_IN_SECOND, time.perf_counter())
        return cls(float(effort) * STEPS_IN_SECOND, None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = time.perf_counter()
        yield
        if self.started is not None:
            self.started += time.perf_counter() - before

    def spend(self, steps: float) -> None:
        self.counted_steps += steps

    @property
    def spent(self) -> float:
        if self.started is None:
            return self.counted_steps
        return (time.perf_counter() - self.started) * STEPS_IN_SECOND

    @property
    def left(self) -> float:
        return self.limit_steps - self.spent
