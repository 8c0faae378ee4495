"""Finds time zones by name."""

from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from shopmesh.files.problems import nearest, quoted


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def zone_named(name: str) -> ZoneInfo | None:
    exact = _zones().get(name.casefold())
    return ZoneInfo(exact) if exact else None


def zone_mend(name: str) -> str:
    """What to write in place of a name that is no time zone's."""
    cities = {zone.rpartition("/")[2]: zone for zone in sorted(_zones().values(), reverse=True)}
    name = name.replace(" ", "_")
    city = nearest(name.rpartition("/")[2], cities, cutoff=0.8)
    close = nearest(name, _zones().values(), cutoff=0.85) or (city and cities[city])
    return f"did you mean {quoted(close)}?" if close else "use a name like Europe/Berlin"
