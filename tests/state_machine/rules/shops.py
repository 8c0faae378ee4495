"""Ops adds, edits and removes shops."""

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages import InputError
from tests.state_machine import samples
from tests.state_machine.enterprise import Enterprise, pick
from workers.ledger.reads.shops import remove_shop


class ShopRules(Enterprise):
    def _removable(self):
        return list(self.model.profiles) if self.ledger_runs else []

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
        elif orders := len(self.model.open_orders(shop)):
            assert remove_shop(self.db, shop) == orders
            self.model.leaving.add(shop)
        else:
            remove_shop(self.db, shop)
            del self.model.profiles[shop]
