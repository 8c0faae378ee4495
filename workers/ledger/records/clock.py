"""What time it is, judged from the dates of events. docs/time.md explains the rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel, Field

# Longer than a quiet fortnight, and shorter than a mistyped month.
LONGEST_STEP = timedelta(days=21)
# The most that a clock in the wrong time zone is ahead.
MOST_SKEW = timedelta(hours=26)
# An event that is published this close to its time keeps pace with the wall clock.
PACE = timedelta(minutes=15)
# A gap up to this is nothing unusual. Events that are all older than this are a replay.
LONG_WEEKEND = timedelta(days=4)
# A source that has kept pace this long is no simulation that happens to pass through today.
_PROVEN_LIVE = timedelta(hours=1)
_LONGEST_SHUTDOWN = timedelta(days=100)
_MOST_DOUBTS = 20


class Dating(NamedTuple):
    """What one event says of the time. `kind` is its type, as in `step.started`."""

    time: datetime
    published: datetime  # by Redis's clock
    kind: str
    subject: str
    step: int | None = None
    quantity: float | None = None

    @property
    def keeps_pace(self) -> bool:
        return abs(self.time - self.published) <= PACE

    def is_copy_of(self, other: "Dating") -> bool:
        """Whether the two report the same thing, at whatever time and with whatever count."""
        return (self.kind, self.subject, self.step) == (other.kind, other.subject, other.step)

    def is_independent_of(self, other: "Dating") -> bool:
        """One wrong row of a log can date both the start and the end of a job's step."""
        if self.kind == other.kind == "batch.closed":
            return self.time != other.time
        one_arrives = (self.kind == "job.arrived") != (other.kind == "job.arrived")
        days_differ = abs(self.time - other.time) > timedelta(days=1)
        return self.subject != other.subject or one_arrives or days_differ


class Doubt(BaseModel):
    """An event that is dated too far ahead to move the clock by itself."""

    event: Dating
    clock: AwareDatetime = Field(description="What time it was when the event came.")
    overruled: bool = Field(False, description="Its source has since gone on at the old time.")


class SourceClock(BaseModel):
    """The time according to one shop, or to the desk."""

    last_heard: AwareDatetime | None = Field(None, description="Its latest believed event's time.")
    published: AwareDatetime | None = Field(None, description="When that event was published.")
    paced_from: AwareDatetime | None = Field(None, description="When it first kept pace.")
    paced_until: AwareDatetime | None = Field(None, description="When it last did.")
    doubts: list[Doubt] = Field(default_factory=list)
    leap: Doubt | None = Field(None, description="A believed event that alone moved it by days.")

    @property
    def is_live(self) -> bool:
        return self.paced_from is not None

    @property
    def reached(self) -> datetime | None:
        """The time that others may go by: a leap counts once a second event has followed it."""
        return self.leap.clock if self.leap else self.last_heard

    def is_plain(self, latest: Dating, times: Iterable[datetime]) -> bool:
        """Whether a run of events at these times raises no question. Most runs do not."""
        heard = self.last_heard
        if self.doubts or self.leap or heard is None:
            return False
        if self._is_far_ahead_of(latest) or self._is_impossible(latest):
            return False
        if latest.time <= heard + LONG_WEEKEND:
            return True
        later = sorted(time for time in times if time > heard)
        return all(after - before <= LONG_WEEKEND for before, after in pairwise([heard, *later]))

    def believe(self, event: Dating) -> None:
        if self.last_heard is None or event.time > self.last_heard:
            self.last_heard, self.published = event.time, event.published
        if event.keeps_pace:
            self.paced_from = min(self.paced_from or event.published, event.published)
            self.paced_until = max(self.paced_until or event.published, event.published)

    def hear(self, event: Dating, others: "Clocks") -> None:
        """Believes the event or doubts it. `others` are the clocks of all the other sources."""
        if self._is_far_ahead_of(event):
            self.last_heard = self.leap = None
        self._review_leap(event)
        now = self._present(others, event.published) or event.time
        if event.time <= now + self._step(now, event, others) and not self._is_impossible(event):
            goes_on = self.last_heard is None or event.time > self.last_heard
            if event.time > now + LONG_WEEKEND and event.kind.startswith(("job.", "step.")):
                self.leap = Doubt(event=event, clock=self.last_heard or now)
            self.believe(event)
            self.doubts = [doubt for doubt in self.doubts if not doubt.event.is_copy_of(event)]
            for doubt in self.doubts:
                doubt.overruled |= goes_on
        elif self.doubt_of(event) is None:
            self.doubts = [*self.doubts, Doubt(event=event, clock=now)][-_MOST_DOUBTS:]
        self.reconsider(others)

    def reconsider(self, others: "Clocks") -> None:
        """Believes each doubted event that time has reached, or that another event bears out."""
        for doubt in sorted(self.doubts, key=lambda doubt: doubt.event.time):
            now = self._present(others, doubt.event.published) or doubt.clock
            # A mistyped month must not come true as soon as it is within a step.
            may_leap = not doubt.overruled and not self._is_impossible(doubt.event)
            reach = now + self._step(now, doubt.event, others) if may_leap else now
            if doubt.event.time <= reach or (may_leap and self._is_borne_out(doubt.event, others)):
                self.believe(doubt.event)
                self.doubts.remove(doubt)

    def doubt_of(self, event: Dating) -> Doubt | None:
        same = (d for d in self.doubts if d.event.time == event.time and d.event.is_copy_of(event))
        return next(same, None)

    def _review_leap(self, event: Dating) -> None:
        """Takes the leap back if this event corrects it, and keeps it for good if it follows."""
        if self.leap is None:
            return
        leap = self.leap.event
        if event.time >= leap.time - LONG_WEEKEND:
            self.leap = None if event.is_independent_of(leap) else self.leap
            return
        self.leap.clock = max(self.leap.clock, event.time)
        if event.is_copy_of(leap) and event.quantity == leap.quantity:
            self.last_heard, self.published, self.leap = self.leap.clock, event.published, None

    def _step(self, now: datetime, event: Dating, others: "Clocks") -> timedelta:
        """How far one event may move the time. No silence explains a date past the wall clock."""
        is_today = (self.is_live or others.is_live) and now <= event.published + MOST_SKEW
        return LONG_WEEKEND if is_today else LONGEST_STEP

    def _present(self, others: "Clocks", wall: datetime) -> datetime | None:
        live = self.is_live or others.is_live
        return _latest([self.last_heard, others.furthest, wall if live else None])

    def _is_borne_out(self, event: Dating, others: "Clocks") -> bool:
        if self.is_live and event.time > event.published + _LONGEST_SHUTDOWN:
            return False
        witnesses = [doubt.event for doubt in self._witnesses(event, others) if not doubt.overruled]
        near = (other for other in witnesses if abs(other.time - event.time) <= LONGEST_STEP)
        return any(map(event.is_independent_of, near))

    def _witnesses(self, event: Dating, others: "Clocks") -> list[Doubt]:
        return [*self.doubts, *others.shops_doubts, *others.desk.doubts]

    def _is_impossible(self, event: Dating) -> bool:
        paced = self.paced_until - self.paced_from if self.paced_until and self.paced_from else None
        return bool(paced and paced >= _PROVEN_LIVE) and event.time > event.published + MOST_SKEW

    def _is_far_ahead_of(self, event: Dating) -> bool:
        """Whether the event and the wall clock agree that this clock has run away."""
        return event.keeps_pace and (self.last_heard or event.time) > event.time + LONGEST_STEP


class DeskClock(SourceClock):
    """Orders may be dated ahead of their batch, so only a batch's time moves the enterprise's."""

    batch_time: AwareDatetime | None = Field(None, description="Of the latest believed batch.")
    batch_published: AwareDatetime | None = None
    behind_wall: bool = Field(False, description="That batch closed by itself in a replay.")

    def believe(self, event: Dating) -> None:
        if event.kind == "batch.closed":
            if self.last_heard and event.time < self.last_heard - LONGEST_STEP:
                self.paced_from = self.paced_until = None  # a replay has begun
            self.batch_time, self.batch_published = event.time, event.published
            self.behind_wall = False
        super().believe(event)

    def _step(self, now: datetime, event: Dating, others: "Clocks") -> timedelta:
        return LONGEST_STEP  # a batch is dated ahead on purpose, with `--now`

    def _witnesses(self, event: Dating, others: "Clocks") -> list[Doubt]:
        # Commands date orders and batches today unless told otherwise, in a replay too.
        return others.shops_doubts if event.keeps_pace else super()._witnesses(event, others)


@dataclass(frozen=True)
class Clocks:
    """Every source's clock at one moment of the wall clock. A time is None before any event."""

    shops: Mapping[str, SourceClock]
    desk: DeskClock
    wall: datetime

    @cached_property
    def is_live(self) -> bool:
        """Whether events keep pace with the wall clock, so that time passes without them."""
        return self.desk.is_live or any(clock.is_live for clock in self.shops.values())

    @cached_property
    def now(self) -> datetime | None:
        """For the enterprise. One shop alone moves it only to within `MOST_SKEW` of its own."""
        times = sorted(clock.reached for clock in self.shops.values() if clock.reached)
        agreed = [times[-1] - MOST_SKEW] if times else []
        agreed += [self.wall] if self.is_live else times[-2:-1]
        return _latest([self.desk.batch_time, *agreed])

    def at_shop(self, shop_id: str) -> datetime | None:
        """Now, for this shop: the enterprise's time, unless its own events have gone further."""
        return _latest([self.now, self.shops.get(shop_id, SourceClock()).last_heard])

    def without(self, shop_id: str | None) -> "Clocks":
        """The clocks of all sources but this shop, or with None all but the desk."""
        shops = {shop: clock for shop, clock in self.shops.items() if shop != shop_id}
        return Clocks(shops, self.desk if shop_id else DeskClock(), self.wall)

    def would_doubt(self, shop_id: str, event: Dating) -> bool:
        """Whether this event of the shop's would be too far ahead to move its clock."""
        clock = self.shops.get(shop_id, SourceClock()).model_copy(deep=True)
        clock.hear(event, self.without(shop_id))
        return clock.doubt_of(event) is not None

    def between(self, *shop_ids: str | None) -> datetime | None:
        """Now, for something that concerns these shops, such as a move."""
        return _latest(self.at_shop(shop_id) for shop_id in shop_ids if shop_id)

    @cached_property
    def furthest(self) -> datetime | None:
        """The latest time that is believed of any source."""
        return _latest(clock.last_heard for clock in (self.desk, *self.shops.values()))

    @cached_property
    def shops_doubts(self) -> list[Doubt]:
        return [doubt for clock in self.shops.values() for doubt in clock.doubts]

    def lead(self, shop_id: str) -> timedelta:
        """How far the shop is ahead of every other source. In a replay that may be no fault."""
        heard = [clock.last_heard for shop, clock in self.shops.items() if shop != shop_id]
        others = self.now if self.is_live else _latest([self.desk.batch_time, *heard])
        own = self.shops[shop_id].last_heard
        return max(own - others, timedelta(0)) if own and others else timedelta(0)

    def skew(self, shop_id: str) -> timedelta | None:
        """How far the shop's clock is ahead of the wall clock, or of a batch that came later."""
        shop, desk = self.shops[shop_id], self.desk
        if shop.last_heard is None:
            return None
        wall = shop.published or self.wall
        if desk.batch_time and desk.batch_published and not self.is_live:
            came_later = desk.batch_published > wall
            ahead = shop.last_heard - desk.batch_time if came_later else timedelta(0)
        else:
            ahead = shop.last_heard - max(wall, desk.batch_time or wall)
        return ahead if ahead > PACE else None


def _latest(times: Iterable[datetime | None]) -> datetime | None:
    return max(filter(None, times), default=None)
