"""Parses a shop's facts, for the callers that still read their key."""

from workers.ledger.records import shop


class ShopFacts(shop.ShopFacts):
    @classmethod
    def parse(cls, text: bytes | None) -> "ShopFacts":
        return cls.model_validate_json(text) if text else cls()
