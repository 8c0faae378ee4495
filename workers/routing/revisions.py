"""What is left to do of a revised order that its shop has already begun."""

from datetime import datetime, timedelta

from messages.job import Job
from workers.ledger.records.job import JobRecord

_LEAST_LEAD_HOURS = 1e-6  # with none at all, the step would need a machine


def left_of(order: Job, record: JobRecord, shop_id: str, now: datetime) -> Job:
    """The order less what the shop has reported done, and less the time so far at a vendor."""
    order = order.at_shop(shop_id)
    revised = record.revised(order)
    steps = revised.remaining_steps() or list(order.steps)
    numbers = [number for number, step in enumerate(steps, 1) if step.quantity] or [len(steps)]
    current, *later = (steps[number - 1] for number in numbers)
    if current.lead_hours and not current.needs_machine and revised.is_open:
        sent = revised.starts.get(numbers[0]) or revised.reports.get(numbers[0] - 1)
        since = sent.time if sent else max(filter(None, [revised.arrival, order.release]))
        away_hours = max(0.0, (now - since) / timedelta(hours=1))
        lead_hours = max(current.lead_hours - away_hours, _LEAST_LEAD_HOURS)
        current = current.model_copy(update={"lead_hours": lead_hours})
    return order.model_copy(update={"steps": (current, *later)})
