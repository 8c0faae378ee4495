"""The flags that say how a running system behaves."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from shopmesh.cli.options.policy import LatePenaltyFlag, MethodFlag, MinChanceFlag, WaitingCostFlag
from shopmesh.cli.options.server import setting

Tethered = Annotated[bool, typer.Option("--tethered", hidden=True)]


@dataclass(frozen=True)
class SystemOptions:
    web_port: Annotated[
        int | None, setting("web_port", "The console's port; 0: any free one.", "PORT")
    ] = None
    web_host: Annotated[
        str | None, setting("web_host", "The address that the console listens on.", "ADDRESS")
    ] = None
    web_url: Annotated[
        str | None, setting("web_url", "The console's public addresses, with commas.", "URL")
    ] = None
    batch_size: Annotated[
        int | None, setting("batch_size", "Close a batch at so many orders; 0: never.", "N")
    ] = None
    batch_seconds: Annotated[
        float | None, setting("batch_seconds", "Close a batch at this age; 0: never.", "SECONDS")
    ] = None
    method: MethodFlag = None
    late_penalty: LatePenaltyFlag = None
    min_chance: MinChanceFlag = None
    waiting_cost: WaitingCostFlag = None
    reservation_days: Annotated[
        float | None, setting("reservation_days", "How long a shop waits for an order.", "DAYS")
    ] = None
    stale_days: Annotated[
        float | None, setting("stale_days", "Report open jobs unheard of for so long.", "DAYS")
    ] = None
    silent_days: Annotated[
        float | None, setting("silent_days", "Working days until a shop is silent.", "DAYS")
    ] = None
    private_inboxes: Annotated[
        bool | None, setting("private_inboxes", "Tell no shop of another's figures.", "")
    ] = None
    retrain_jobs: Annotated[
        int | None, setting("retrain_jobs", "Retrain after so many completions; 0: never.", "N")
    ] = None
    retrain_hours: Annotated[
        float | None, setting("retrain_hours", "Retrain on this schedule; 0: never.", "HOURS")
    ] = None
    keep_events: Annotated[
        int | None, setting("keep_events", "Applied events kept, over all streams.", "N")
    ] = None
    keep_jobs: Annotated[
        int | None, setting("keep_jobs", "Finished jobs kept for each shop.", "N")
    ] = None
    keep_decisions: Annotated[
        int | None, setting("keep_decisions", "Orders and decisions kept.", "N")
    ] = None

    def flags(self) -> dict[str, Any]:
        return asdict(self)
