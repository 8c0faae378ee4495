"""What a shop last reported of a machine: that it is down, or up again."""

from datetime import UTC, datetime

from pydantic import AwareDatetime, BaseModel

from messages.shop_events import MachineDown, MachineEvent

_NEVER = datetime.max.replace(tzinfo=UTC)


class MachineReport(BaseModel):
    time: AwareDatetime
    down: bool
    until: AwareDatetime | None = None

    @classmethod
    def after(cls, known: "MachineReport | None", event: MachineEvent) -> "MachineReport":
        """The report that stands once this event has come, in whatever order."""
        until = event.data.until if isinstance(event, MachineDown) and event.data else None
        report = cls(time=event.time, down=isinstance(event, MachineDown), until=until)
        return max(known or report, report, key=cls.rank)

    def rank(self) -> tuple[datetime, bool, datetime]:
        """Of two reports, the higher rank counts: the later one, and at one instant "up"."""
        return self.time, not self.down, self.until or _NEVER

    def is_down(self, now: datetime) -> bool:
        return self.down and (self.until or _NEVER) > now
