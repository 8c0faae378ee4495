"""How decisions spell amounts, and what their reason codes mean. It imports nothing heavy."""

from datetime import timedelta

REFUSAL_REASONS = {
    "no_shops": "No shop is registered",
    "unknown_shop": "Pinned to an unknown shop",
    "unable": "No shop can do it",
    "unprofitable": "Loses money at every shop",
    "too_late": "Unlikely to be on time",
    "no_capacity": "The time is worth more to other jobs",
    "cancelled": "Cancelled before it was routed",
    "superseded": "Replaced by a higher revision",
    "routing_failed": "The router failed on it",
}
ALTERNATIVE_REASONS = {
    "unable": "Cannot do it",
    "not_allowed": "Not among the order's shops",
    "unprofitable": "Would lose money",
    "lower_profit": "Would earn less",
    "late": "More likely to be late",
    "delays_others": "Would make other jobs late",
    "longer_queue": "Has a longer queue",
    "not_chosen": "No better",
    "not_tried": "Not tried in so large a batch",
}


def money(amount: float) -> str:
    return f"{amount:,.2f}"


def percent(chance: float) -> str:
    """Never 100 %, since no forecast is certain."""
    return f"{min(99, round(100 * chance))} %"


def a_chance(chance: float) -> str:
    figure = percent(chance)
    return f"{'an' if figure.startswith(('8', '11', '18')) else 'a'} {figure} chance"


def span(time: timedelta) -> str:
    if time < timedelta(minutes=1):
        return "under a minute"
    count, unit = time / timedelta(minutes=1), "minute"
    if time >= timedelta(days=2):
        count, unit = time / timedelta(days=1), "day"
    elif time >= timedelta(minutes=90):
        count, unit = time / timedelta(hours=1), "hour"
    return f"{round(count):,} {unit}{'' if round(count) == 1 else 's'}"
