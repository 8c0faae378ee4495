"""Turns a shop's forecast into what is kept of it for each job."""

from workers.routing.explain.wording import SILENCE
from workers.routing.risk import is_at_risk
from workers.routing.service.current_forecasts import CurrentForecast
from workers.turnaround.forecast import Deliveries, ShopForecast
from workers.turnaround.reasons import explain


def by_job(forecast: ShopForecast, deliveries: Deliveries) -> dict[str, CurrentForecast]:
    live, now, explained = forecast.live, forecast.now, explain(forecast, (), deliveries)
    reasons = explained.reserved | explained.open_jobs
    last_heard = {record.id: record.last_heard for record in live.open_jobs}
    down = [
        machine
        for machine in live.profile.machines
        if (machine.id in live.machines and live.machines[machine.id].is_down(now))
        or any(stop.start <= now < stop.end for stop in machine.downtime)
    ]
    warnings = [forecast.warning, f"{forecast.id} {SILENCE}." if live.silent else None]
    return {
        job_id: CurrentForecast(
            as_of=now,
            revision=found.job.revision,
            last_heard=last_heard.get(job_id),
            expected=found.expected,
            promised=found.promised,
            on_time_chance=round(found.on_time_chance, 4),
            is_at_risk=is_at_risk(found),
            hours=[(what, round(hours, 2)) for what, hours in why.parts()] if why else [],
            lacking=found.lacking,
            machines_down=[
                machine.id
                for machine in down
                if any(
                    s.needs_machine and s.function in machine.functions for s in found.steps_left
                )
            ],
            warning=" ".join(filter(None, warnings)) or None,
        )
        for job_id, found in (deliveries.reserved | deliveries.open_jobs).items()
        for why in [reasons.get(job_id)]
    }
