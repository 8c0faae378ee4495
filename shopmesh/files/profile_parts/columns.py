"""The columns of a profile's table, and a profile laid out in them."""

from collections.abc import Iterator

from messages import ShopProfile
from messages.fields import rfc3339
from shopmesh.files.profile_parts.shifts import write_shifts
from shopmesh.files.tables.headers import Vocabulary, names
from shopmesh.files.values.cells import has_no_value

VOCABULARY: Vocabulary = {
    "shop": names("shop, shop id, shop name, site, plant"),
    "machine": names(
        "machine, machine id, machine name, workstation, workstation name, work center,"
        "work centre, station, equipment, resource"
    ),
    "function": names("function, operation, activity, process"),
    "units_per_hour": names(
        "units per hour, units/hour, units/h, per hour, speed, output per hour"
    ),
    "setup_minutes": names("setup minutes, setup min, setup mins, setup, setup time, changeover"),
    "cell": names("cell, work cell"),
    "cost_per_hour": names(
        "cost per hour, cost/hour, cost/h, hourly cost, hour rate, net hour rate, costs hour"
    ),
    "operators": names("operators, operator, workers, worker"),
    "timezone": names("timezone"),
    "shifts": names("shifts, shift, opening hours, working hours"),
    "holidays": names("holidays"),
    "move_minutes": names("move minutes"),
    "delivery_hours": names("delivery hours"),
    "dispatch": names("dispatch, dispatch rule"),
    "variability": names("variability"),
    "leave_busy_cell": names("leave busy cell"),
    "operator_shifts": names("operator shifts"),
    "mean_hours_between": names("mean hours between, mean hours between failures, mtbf"),
    "mean_repair_hours": names("mean repair hours, mttr"),
    "downtime": names("downtime"),
    "wait_minutes": names("wait minutes"),
    "wait_variability": names("wait variability"),
    "makeready_minutes": names("makeready minutes, makeready min, makeready mins, makeready"),
    "pace": names("pace"),
    "machine_shifts": names("machine shifts"),
    "accepting": names("accepting"),
    "special_days": names("special days, special day"),
    "destination": names("destination, destinations"),
    "destination_hours": names("destination hours"),
    "destination_cost": names("destination cost, freight"),
}
# An unrelated header, such as Place or Designation, can come close to one of these.
EASILY_RESEMBLED = ("pace", "machine_shifts", "accepting", "destination")
# Written even when empty, as a prompt to fill them in.
_USUAL = tuple(VOCABULARY)[: tuple(VOCABULARY).index("variability") + 1]

OF_SHOP = (
    "timezone", "shifts", "holidays", "move_minutes", "delivery_hours", "dispatch", "variability",
    "leave_busy_cell", "accepting", "special_days",
)  # fmt: skip
OF_FUNCTION = ("units_per_hour", "setup_minutes", "makeready_minutes", "pace")
OF_DESTINATION = ("destination", "destination_hours", "destination_cost")
OF_BREAKDOWNS = ("mean_hours_between", "mean_repair_hours")
NUMBERS = (
    *OF_FUNCTION, "cost_per_hour", "move_minutes", "delivery_hours", "variability",
    "wait_minutes", "wait_variability", *OF_BREAKDOWNS, *OF_DESTINATION[1:],
)  # fmt: skip


def as_table(profile: ShopProfile) -> tuple[list[str], list[list[object]]]:
    """The shop's own values stand once, in the first row."""
    records = [*_machine_records(profile), *_operator_records(profile)]
    records[0] |= profile.model_dump(include=set(OF_SHOP), exclude_defaults=True)
    records[0] |= {"shifts": write_shifts(profile.shifts)}
    if profile.special_days:
        records[0]["special_days"] = [f"{d.date} {d.start}-{d.end}" for d in profile.special_days]
    for name, way in profile.destinations.items():
        records.append(dict(zip(OF_DESTINATION, (name, way.hours, way.cost), strict=True)))
    headers = [
        name for name in VOCABULARY if name in _USUAL or any(name in record for record in records)
    ]
    return headers, [[({"shop": profile.id} | r).get(name) for name in headers] for r in records]


def _machine_records(profile: ShopProfile) -> Iterator[dict[str, object]]:
    for machine in profile.machines:
        own = machine.model_dump(include={"cell", "cost_per_hour"})
        if machine.breakdowns:
            own |= machine.breakdowns.model_dump()
        if machine.downtime:
            own["downtime"] = [f"{rfc3339(d.start)} to {rfc3339(d.end)}" for d in machine.downtime]
        if machine.shifts:
            own["machine_shifts"] = write_shifts(machine.shifts)
        for function, capability in machine.functions.items():
            record = {"machine": machine.id, "function": function} | own | capability.model_dump()
            if capability.units_per_hour is None:
                record["pace"] = capability.pace  # it tells a speed left out from one forgotten
            if wait := profile.waits.get(function):
                record |= {"wait_minutes": wait.minutes, "wait_variability": wait.variability}
            yield record


def _operator_records(profile: ShopProfile) -> Iterator[dict[str, object]]:
    for operator in profile.operators:
        shifts = {"operator_shifts": write_shifts(operator.shifts)} if operator.shifts else {}
        is_plain = operator.id.replace(" ", "").isalnum() and not has_no_value(operator.id)
        name = operator.id if is_plain else [operator.id]
        for function in operator.functions:
            yield {"operators": name, "function": function, **shifts}
