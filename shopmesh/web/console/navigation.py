"""The pages in the top bar, and each role's home."""

from typing import NamedTuple

from workers.access.credential import Role


class Page(NamedTuple):
    path: str
    name: str
    roles: tuple[Role, ...]


# In the order of a job's life: taken, routed, made, counted.
DAILY_PAGES = (
    Page("/attention", "Attention", ("desk", "dispatcher", "ops")),
    Page("/orders/new", "New order", ("desk",)),
    Page("/find", "Find", ("desk", "dispatcher")),
    Page("/decisions", "Decisions", ("desk", "dispatcher")),
    Page("/", "Shops", ("dispatcher", "ops")),
    Page("/floor", "Floor", ("shop", "dispatcher", "ops")),
    Page("/plan", "Plan", ("shop", "dispatcher", "ops")),
    Page("/results", "Results", ("shop", "dispatcher", "ops")),
)
# Under "More".
OTHER_PAGES = (
    Page("/turnaround", "Turnaround", ("dispatcher", "ops")),
    Page("/whatif", "What if", ("ops",)),
    Page("/designs", "Cell designs", ("ops",)),
    Page("/rejected", "Rejected", ("ops",)),
    Page("/logins", "Logins", ("ops",)),
    Page("/webhooks", "Webhooks", ("ops",)),
)

_HOMES = {"desk": "/orders/new", "shop": "/floor"}


def home_of(role: str | None) -> str:
    """Where a role's login, and the logo, lead."""
    return _HOMES.get(role or "", "/")
