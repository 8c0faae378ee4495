"""A foreman's taps, with the ledger in the test itself."""

from unittest.mock import patch

from shopmesh.operations.floor import taps
from shopmesh.operations.floor.deeds import Tap
from shopmesh.operations.floor.jobs import find_job, read_machines, read_shop_time
from tests.ledger import apply_all
from workers.ledger.reads.shops import read_profile


class Foreman:
    def __init__(self, db, shop):
        self.db, self.profile = db, read_profile(db, shop)

    def job(self, job_id):
        return find_job(self.db, self.profile.id, job_id, self._now())

    def machine(self, name):
        return read_machines(self.db, self.profile, self._now())[name]

    def button(self, deed, subject, **fields):
        """As a page would offer it now."""
        if deed != "walk_in":
            fields["seen"] = (self.machine if deed in ("down", "up") else self.job)(subject).mark
        return Tap(deed=deed, subject=subject, **fields)

    def press(self, tap):
        """Returns the receipt."""
        with patch.object(taps, "wait_for_ledger", lambda *_: apply_all(self.db) or True):
            return taps.read_receipt(
                self.db, self.profile, taps.take_tap(self.db, self.profile, tap)
            )

    def tap(self, deed, subject="A", **fields):
        return self.press(self.button(deed, subject, **fields))

    def _now(self):
        apply_all(self.db)
        return read_shop_time(self.db, self.profile.id).now
