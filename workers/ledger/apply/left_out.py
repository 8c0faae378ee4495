"""Tells of the values that did not fit, and were left out of events that were otherwise taken."""

from workers.ledger.apply.entries import SortedEntries
from workers.runtime.notices import Wording, raise_notice
from workers.runtime.transaction import Transaction


def tell_of_left_out(tx: Transaction, shop_id: str | None, found: SortedEntries) -> None:
    """One notice for each field of a shop, or with None of the desk."""
    for field, example in found.left_out.items():
        wording = Wording(
            f"{shop_id or 'The desk'} sends a {field} that does not fit, as in {example}.",
            "Have its program send the field as the manual says, or under another name; "
            "then dismiss this notice.",
        )
        raise_notice(tx, "left_out", shop_id, field, wording)
