"""What was found of a shop's reporting, for people. It imports no numpy, so a status is quick."""

from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel, Field


class Finding(NamedTuple):
    """One habit, in whole sentences: what the shop does and what is made of it, and the mend."""

    detail: str
    mend: str


class Habits(BaseModel):
    """How a shop reports, by its latest jobs. With the defaults, nothing is amiss."""

    never_closed: float = Field(0, description="The share of its jobs; 0 unless it is a habit.")
    probably_done: dict[str, AwareDatetime] = Field(
        {}, description="The open jobs that later work has passed, and when it had."
    )
    keyed_every_hours: float | None = Field(
        None, description="Working hours between the times at which completions are keyed in."
    )
    late_by_hours: float | None = Field(
        None, description="Working hours for which its reports were seen to be held back, usually."
    )
    longest_silence_hours: float | None = Field(
        None, description="The most working hours for which they were."
    )
    by_export: bool = Field(False, description="Its news comes with its exports.")

    def findings(self, shop: str) -> dict[str, Finding]:
        """By the habit's name."""
        found = {}
        if self.never_closed:
            found["never_closed"] = Finding(
                f"{shop} never closes about {max(self.never_closed, 0.01):.0%} of its jobs. Those "
                "that later work has passed are taken as done, and teach the model nothing.",
                "Have it complete every job. `shopmesh stale --passed` lists those to confirm.",
            )
        if hours := self.keyed_every_hours:
            how = (
                "has its completions dated by exports,"
                if self.by_export
                else "keys in its completions together,"
            )
            found["keyed_together"] = Finding(
                f"{shop} {how} about every {hours:.3g} working hours. Forecasts are of when the "
                "work really ends, and are less sure for it.",
                "Have it give each completion its true time. If its jobs really leave only then, "
                "allow for the wait in its `delivery_hours`.",
            )
        if hours := self.late_by_hours:
            how = (
                "is heard from only with its exports"
                if self.by_export
                else "sends its reports late"
            )
            longest = self.longest_silence_hours or hours
            found["sent_late"] = Finding(
                f"{shop} {how}: it works on in silence for {hours:.3g} working hours or more, and "
                f"once did for {longest:.3g}. Forecasts simulate the work since its last news.",
                "Have it send its events as they happen, or upload more often.",
            )
        return found
