"""What the user asks of routing. Apart from the planner, so that it is quick to import."""

from dataclasses import dataclass, fields
from typing import Literal, Self

Method = Literal["default", "paper", "greedy", "greedy+ls"]


@dataclass(frozen=True)
class Policy:
    """docs/routing.md says what each of these does."""

    method: Method = "default"
    late_penalty: float = 0.0
    min_chance: float = 0.5
    waiting_cost: float = 0.02

    @classmethod
    def of(cls, settings: object) -> Self:
        """From the settings of the same names."""
        return cls(**{field.name: getattr(settings, field.name) for field in fields(cls)})
