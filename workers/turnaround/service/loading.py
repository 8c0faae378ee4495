"""Builds a shop's forecast with its current model. A faulty model gives a warning, no error."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache, partial
from itertools import chain

import structlog

from messages.shop import ShopProfile
from workers.ledger.reads.jobs import latest_past_ids, read_past_jobs
from workers.ledger.reads.silence import silent_since
from workers.ledger.records.shop import LiveShop
from workers.runtime.database import Database
from workers.runtime.unreadable import fetch_records
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.forecast import JobForecast, ShopForecast
from workers.turnaround.habits.describing import habits_of
from workers.turnaround.model.calibration import Calibration
from workers.turnaround.model.stored import open_model
from workers.turnaround.service.reporting import read_contact, write_habits, write_silences
from workers.turnaround.service.store import PAPER, complain, parse_field

_parse_network = lru_cache(maxsize=64)(Network.model_validate_json)

log = structlog.get_logger()


def load_forecast(
    db: Database, live: LiveShop, now: datetime, changed: ShopProfile | None = None
) -> ShopForecast:
    """With `changed`, the shop has that profile, and still the model of its present one."""
    keys, shop_id = db.keys, live.profile.id
    live = replace(live, silent=silent_since(db, live, now) is not None)
    current, calibrated = db.redis.hmget(keys.training(shop_id), "current", "calibration")
    past_ids = latest_past_ids(db, shop_id, ShopForecast.RECORDS)
    recent = list(chain(*read_past_jobs(db, shop_id, past_ids, rows_of)))
    wanted = [PAPER] if db.settings.method == "paper" else []
    network = fetch_records(db, _parse_network, keys.models(shop_id), wanted).get(PAPER)
    played = replace(live, profile=changed) if changed else live
    contact = read_contact(db, shop_id)
    forecast = partial(ShopForecast, played, now, recent, network=network, contact=contact)
    calibration = parse_field(db, shop_id, "calibration", Calibration, calibrated)
    if current is None:
        return forecast(None, calibration)

    model_id = current.decode(errors="replace")
    model, fault = open_model(db.redis.hget(keys.models(shop_id), current), live.profile)
    if fault is None:
        return forecast(model, calibration, model_id=model_id)
    if complain(db, shop_id, f"{model_id} {fault}"):
        log.warning("model_unusable", shop=shop_id, model=model_id, fault=fault)
    warning = (
        f"The turnaround model {model_id} {fault}, "
        "so the simulated forecast is used until it is retrained."
    )
    return forecast(warning=warning)


def note_habits(db: Database, forecast: ShopForecast) -> None:
    """Stores what a forecast for the shop's present time found of its reporting."""
    write_silences(db, forecast.id, forecast.silences())
    write_habits(db, forecast.id, habits_of(forecast))


def forecast_change(
    db: Database, live: LiveShop, now: datetime, changed: ShopProfile
) -> list[tuple[JobForecast, JobForecast]]:
    """Each open job and reserved order, as the shop is and as it would be.

    Both have the same model, or its loss would pass for an effect of the change.
    """
    before, after = (
        [*found.open_jobs.values(), *found.reserved.values()]
        for found in (load_forecast(db, live, now, one).deliveries() for one in (None, changed))
    )
    return list(zip(before, after, strict=True))
