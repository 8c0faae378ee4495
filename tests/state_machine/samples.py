"""The shops and orders that the rules draw. Few and small, so that they often meet."""

from datetime import timedelta

from hypothesis import strategies as st

from messages import ShopProfile

SHOPS = ("alder", "birch", "cedar")
FUNCTIONS = ("cut", "bind")
RETENTIONS = {"usual": {}, "tight": {"keep_events": 1, "keep_jobs": 1, "keep_decisions": 3}}

# Halves add up exactly.
quantities = st.sampled_from([2, 5, 0.5, 30, 0])
steps = st.lists(
    st.fixed_dictionaries({"function": st.sampled_from(FUNCTIONS), "quantity": quantities}),
    min_size=1,
    max_size=3,
)
# An hour is mostly too soon, so such an order is declined.
due_hours = st.sampled_from([100, 1, None, 12])
orders = st.fixed_dictionaries(
    {"steps": steps, "due_hours": due_hours},
    optional={
        "revenue": st.sampled_from([500, 200, 1]),
        "shops": st.sampled_from([["birch"], ["alder", "birch"], ["birch", "cedar"], ["cedar"]]),
        "required": st.booleans(),
    },
)


def dated(fields, now):
    """The `data` of an event, for a job that was drawn from `orders`."""
    data = dict(fields)
    hours = data.pop("due_hours")
    return data | {"due": hours and now + timedelta(hours=hours)}


def shop_profile(shop, functions=FUNCTIONS, units_per_hour=1, **fields):
    """A machine for each function, named after it. The later in SHOPS, the dearer."""
    machines = [
        {
            "id": function,
            "cost_per_hour": 1 + SHOPS.index(shop),
            "functions": {function: {"units_per_hour": units_per_hour}},
        }
        for function in functions
    ]
    return ShopProfile(id=shop, machines=machines, **fields)


_DAY_SHIFT = {"days": ["mon", "tue", "wed", "thu", "fri"], "start": "08:00", "end": "16:00"}
profile_changes = st.fixed_dictionaries(
    {},
    optional={
        "functions": st.lists(st.sampled_from(FUNCTIONS), min_size=1, unique=True),
        "units_per_hour": st.sampled_from([4, 0.5]),
        "shifts": st.just([_DAY_SHIFT]),
        "dispatch": st.sampled_from(["edd", "spt"]),
        "delivery_hours": st.just(3),
    },
)
