"""What a person should look at."""

from datetime import datetime

from pydantic import Field

from messages.notice_events import Concern
from workers.runtime.database import Database
from workers.runtime.notices import KINDS, dismiss_notice, read_notices

__all__ = ["KINDS", "dismiss_notice"]


class StandingNotice(Concern):
    subject: str = Field(description="The job, machine, shop or field in question.")
    raised: datetime = Field(description="By the wall clock.")


def list_notices(db: Database, shop: str | None = None) -> list[StandingNotice]:
    """Those that stand, the oldest first. With `shop`, only that shop's."""
    return [
        StandingNotice(**dict(notice.data), subject=notice.subject, raised=notice.time)
        for notice in read_notices(db)
        if shop in (None, notice.data.shop)
    ]
