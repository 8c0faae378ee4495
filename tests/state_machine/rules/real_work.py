"""Ops edits products, and orders and walk-ins name them or bring their own times."""

from collections import Counter
from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from messages.desk_events import OrderPlaced
from messages.job import JobData
from messages.product import Product
from messages.shop_events import JobArrived
from shopmesh.operations.products import list_products, register_products, remove_product
from tests.state_machine import samples
from tests.state_machine.enterprise import Enterprise, pick
from workers.ledger.reads.shops import read_jobs, read_totals
from workers.ledger.records.work import open_job_totals

_STEPS = st.lists(
    st.fixed_dictionaries(
        {"function": st.sampled_from(samples.FUNCTIONS), "quantity": st.sampled_from([1, 4])},
        optional={
            "run_minutes": st.sampled_from([20, 0]),
            "setup_minutes": st.just(45),
            "lead_hours": st.just(30),
            "family": st.just("red"),
            "cost": st.just(2),
        },
    ),
    min_size=1,
    max_size=3,
)
_TERMS = st.fixed_dictionaries(
    {"due_hours": samples.due_hours},
    optional={
        "release_hours": st.sampled_from([2, 200]),
        "priority": st.sampled_from([5, -1]),
        "late_penalty": st.just(50),
        "attributes": st.just({"customer": "<b>Ada</b>", "weight": 2.5}),
        "destination": st.just("north"),
    },
)
_WHO = st.sampled_from([None, *samples.SHOPS[:2]])  # the desk, or a shop


def _times(steps, units):
    scaled = ("quantity", "run_minutes")
    return [{k: v * units if k in scaled else v for k, v in step.items()} for step in steps]


class RealWorkRules(Enterprise):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.products = {}  # by id: its steps, and those at birch if it has its own

    def _event(self, shop, terms, **work):
        data = samples.dated(terms, self.now) | work
        if hours := data.pop("release_hours", None):
            data["release"] = self.now + timedelta(hours=hours)
        kind, letter = (JobArrived, "W") if shop else (OrderPlaced, "O")
        return self.event(kind, subject=self.new_id(letter), data=data)

    @rule(shop=_WHO, steps=_STEPS, terms=_TERMS)
    def send_a_job_with_its_own_times(self, shop, steps, terms):
        self.deliver(shop, self._event(shop, terms, steps=steps))

    # An event gets its product's steps when it is applied, so the ledger must keep up.
    @precondition(lambda self: self.ledger_runs)
    @rule(name=st.sampled_from(["gate", "flyer"]), steps=_STEPS, has_own=st.booleans())
    def add_or_edit_a_product(self, name, steps, has_own):
        by_shop = {"birch": _times(steps, 2)} if has_own else {}
        register_products(self.db, [Product(id=name, steps=steps, steps_by_shop=by_shop or None)])
        self.products[name] = steps, by_shop

    @precondition(lambda self: self.ledger_runs and self.products)
    @rule(data=st.data())
    def remove_a_product(self, data):
        remove_product(self.db, name := pick(data, self.products, "product"))
        del self.products[name]

    @precondition(lambda self: self.ledger_runs and self.products)
    @rule(data=st.data(), shop=_WHO, units=st.sampled_from([3, 0.5]), terms=_TERMS)
    def send_a_job_that_names_a_product(self, data, shop, units, terms):
        """The system gets the name alone, also in every repeat. The model gets the steps."""
        shop = shop if shop in self.model.profiles else None
        name = pick(data, self.products, "product")
        event = self._event(shop, terms, product=name, quantity=units)
        self.publish(shop, event)
        self.sent.append((shop, event))
        steps, by_shop = self.products[name]
        work = {"steps": _times(by_shop.get(shop, steps), units)}
        if by_shop and not shop:
            work["steps_by_shop"] = {s: _times(own, units) for s, own in by_shop.items()}
        whole = JobData.model_validate(event.data.model_dump(exclude_unset=True) | work)
        if shop:
            self.model.shop_sent(shop, event.model_copy(update={"data": whole}))
        else:
            self.model.desk_sent(event.model_copy(update={"data": whole}))

    @invariant()
    def products_are_kept_and_the_running_totals_match_the_jobs(self):
        assert [product.id for product in list_products(self.db)] == sorted(self.products)
        shops = list(self.model.profiles)
        for shop, totals in zip(shops, read_totals(self.db, shops), strict=True):
            counted = sum(map(open_job_totals, read_jobs(self.db, shop)), Counter())
            assert totals.work_totals == counted, shop
