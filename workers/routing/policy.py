"""What the user asks of routing."""

from dataclasses import dataclass
from typing import Literal, Self

from workers.runtime.settings import Settings

Method = Literal["default", "paper", "greedy", "greedy+ls"]


@dataclass(frozen=True)
class Policy:
    """docs/routing.md says what each of these does."""

    method: Method = "default"
    late_penalty: float = 0.0
    min_chance: float = 0.5
    waiting_cost: float = 0.02

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(
            settings.method, settings.late_penalty, settings.min_chance, settings.waiting_cost
        )
