"""Ops adds, edits and removes shops."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages import InputError
from tests.state_machine import known_faults, samples
from tests.state_machine.enterprise import Enterprise, pick
from workers.ledger.reads.shops import remove_shop


class ShopRules(Enterprise):
    def _removable(self):
        return [
            shop
            for shop in (self.model.profiles if self.ledger_runs else ())
            if not known_faults.would_remove_a_shop_with_open_jobs(self.model, shop)
        ]

    @rule(shop=st.sampled_from(samples.SHOPS), changes=samples.profile_changes)
    def add_or_edit_a_shop(self, shop, changes):
        self.register(samples.shop_profile(shop, **changes))

    @precondition(_removable)
    @rule(data=st.data())
    def remove_a_shop(self, data):
        shop = pick(data, self._removable(), "shop")
        if self.model.reserved_at(shop):
            with pytest.raises(InputError, match="still expects orders"):
                remove_shop(self.db, shop)
        else:
            remove_shop(self.db, shop)
            del self.model.profiles[shop]
