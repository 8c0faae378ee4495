"""What the user asks of routing. Apart from the planner, so that it is quick to import."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal, Self

if TYPE_CHECKING:
    from messages.job import Job

Method = Literal["default", "paper", "greedy", "greedy+ls", "cheapest"]
METHODS_IN_WORDS: dict[str, str] = {
    "default": "shopmesh",
    "paper": "the published method",
    "greedy+ls": "best shop with room, late ones moved",
    "greedy": "best shop with room",
    "cheapest": "always the cheapest shop",
}

LIKELY = 0.5  # a job with less chance than this of being on time is at risk


@dataclass(frozen=True)
class Policy:
    """docs/routing.md says what each of these does."""

    method: Method = "default"
    late_penalty: float = 0.0
    min_chance: float = 0.5
    waiting_cost: float = 0.02

    def penalty(self, job: "Job") -> float:
        """What the job pays if it is late, besides losing its profit."""
        return self.late_penalty if job.late_penalty is None else job.late_penalty

    @classmethod
    def of(cls, settings: object) -> Self:
        """From the settings of the same names."""
        return cls(**{field.name: getattr(settings, field.name) for field in fields(cls)})
