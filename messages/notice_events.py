"""What shopmesh cannot settle by itself, and tells a person on the decisions stream."""

from typing import Literal

from pydantic import Field

from messages.envelope import Data, Event
from messages.fields import Name


class Concern(Data):
    notice: str = Field(description="Its id, which is the same for one kind, shop and subject.")
    kind: str = Field(description="A code. Later releases may add others.")
    shop: Name | None = Field(None, description="None: it concerns no one shop.")
    detail: str = Field(description="What is wrong.")
    mend: str = Field(description="What a person can do about it.")


class Notice(Event):
    """A person should look. `subject` is the job, machine, shop or field in question."""

    type: Literal["shopmesh.notice"] = "shopmesh.notice"
    subject: Name
    data: Concern


class Withdrawal(Concern):
    dismissed: bool = Field(False, description="A person ended it, and its cause may remain.")


class NoticeWithdrawn(Event):
    """The notice with this id is over."""

    type: Literal["shopmesh.notice.withdrawn"] = "shopmesh.notice.withdrawn"
    subject: Name
    data: Withdrawal


NoticeEvent = Notice | NoticeWithdrawn
