"""What the planner hands back for one batch."""

from dataclasses import dataclass

from messages.decision_events import Placement, Refusal


@dataclass(frozen=True)
class Plan:
    """One decision for each order, by its id. No routing of these orders earns over `bound`."""

    decisions: dict[str, Placement | Refusal]
    bound: float
    optimal: bool
