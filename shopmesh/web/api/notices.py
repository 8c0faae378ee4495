"""What a person should look at."""

from fastapi import APIRouter

from shopmesh.operations.notices import StandingNotice, dismiss_notice, list_notices
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only

router = APIRouter(prefix="/notices", tags=["operations"])


@router.get("", **only("dispatcher", "ops"))
def list_standing_notices(db: Db, shop: str | None = None) -> list[StandingNotice]:
    """Those that stand, the oldest first."""
    return list_notices(db, shop)


@router.delete("/{notice_id}", status_code=204, **only("dispatcher", "ops"))
def dismiss(db: Db, notice_id: str) -> None:
    """Ends a notice. It is not raised again while its cause lasts."""
    with not_found():
        dismiss_notice(db, notice_id)
