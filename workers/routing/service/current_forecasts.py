"""Each held job's latest forecast, as the check for jobs at risk left it.

Pages only read it. So they need not simulate, and they all show the same one.
"""

from collections.abc import Mapping

from pydantic import AwareDatetime, BaseModel, Field

from workers.runtime.database import Database
from workers.runtime.transaction import Transaction
from workers.runtime.unreadable import fetch_records


class CurrentForecast(BaseModel):
    as_of: AwareDatetime
    revision: int
    last_heard: AwareDatetime | None = Field(None, description="Of the job, once it has arrived.")
    expected: AwareDatetime
    promised: AwareDatetime
    on_time_chance: float
    is_at_risk: bool
    hours: list[tuple[str, float]] = Field([], description="What they go on, the most first.")
    lacking: str | None = Field(None, description="A function that the shop cannot do at present.")
    machines_down: list[str] = Field([], description="Of those that could do its steps.")
    warning: str | None = None


def write_forecasts(db: Database, shop_id: str, forecasts: Mapping[str, CurrentForecast]) -> None:
    """Replaces all of the shop's."""
    tx, key = Transaction(db), db.keys.forecasts(shop_id)
    tx.command("DEL", key)
    tx.hset(key, {i: one.model_dump_json() for i, one in forecasts.items()})
    tx.commit()


def read_forecast(db: Database, shop_id: str, job_id: str) -> CurrentForecast | None:
    key = db.keys.forecasts(shop_id)
    return fetch_records(db, CurrentForecast.model_validate_json, key, [job_id]).get(job_id)
