"""How decisions spell amounts, and what their reason codes mean. It imports nothing heavy."""

from datetime import timedelta

REFUSAL_REASONS = {
    "no_shops": "No shop is registered",
    "unknown_shop": "Pinned to an unknown shop",
    "unable": "No shop can do it",
    "unknown_product": "Names an unknown product",
    "unknown_destination": "No shop ships there",
    "not_accepting": "No able shop takes new orders",
    "released_too_late": "Released after its due time",
    "unprofitable": "Loses money at every shop",
    "too_late": "Unlikely to be on time",
    "no_capacity": "The time is worth more to other jobs",
    "id_clash": "A shop has its own job of this number",
    "refused": "Refused by its shop",
    "cancelled": "Cancelled by the desk",
    "superseded": "Replaced by a higher revision",
    "routing_failed": "The router failed on it",
}
ALTERNATIVE_REASONS = {
    "unable": "Cannot do it",
    "id_clash": "Has its own job of this number",
    "refused": "Refused it",
    "not_allowed": "Not among the order's shops",
    "no_delivery": "Does not ship there",
    "not_accepting": "Takes no new orders",
    "silent": "Has gone silent",
    "unprofitable": "Would lose money",
    "lower_profit": "Would earn less",
    "late": "More likely to be late",
    "delays_others": "Would make other jobs late",
    "longer_queue": "Has a longer queue",
    "not_chosen": "No better",
    "not_tried": "Not tried in so large a batch",
}
SILENCE = "has long reported nothing, so its forecast may be wrong"


def money(amount: float) -> str:
    return f"{amount:,.2f}"


def loss(amount: float) -> str:
    """As `money`, but never 0.00: it is given as the reason for a decision."""
    return money(amount) if amount >= 0.005 else "less than 0.01"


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
