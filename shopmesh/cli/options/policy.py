"""The flags that set the routing policy."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.server import setting

if TYPE_CHECKING:
    from workers.routing.policy import Policy

# An option takes one value, so the further files of `--shop a b c` come as arguments.
MoreShops = Annotated[
    list[Path] | None, typer.Argument(metavar="FILE", help="More profiles, after --shop FILE.")
]
MethodFlag = Annotated[
    str | None,
    setting("method", "Route by default, paper, greedy, greedy+ls or cheapest.", "METHOD"),
]
LatePenaltyFlag = Annotated[
    float | None, setting("late_penalty", "What a late job costs beyond its profit.", "MONEY")
]
MinChanceFlag = Annotated[
    float | None, setting("min_chance", "Decline what is less likely to be on time.", "0..1")
]
WaitingCostFlag = Annotated[
    float | None, setting("waiting_cost", "Share of profit lost by a day's wait.", "0..1")
]


@dataclass(frozen=True)
class PolicyOptions:
    late_penalty: LatePenaltyFlag = None
    min_chance: MinChanceFlag = None
    waiting_cost: WaitingCostFlag = None

    def policy(self, method: str | None = None) -> "Policy":
        from workers.routing.policy import Policy
        from workers.runtime.settings import Settings

        return Policy.of(Settings.load(method=method, **asdict(self)))
