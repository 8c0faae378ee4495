"""The few numbers that sum up a shop's stream."""

from datetime import datetime

from pydantic import BaseModel, Field


class ShopFacts(BaseModel):
    version: int = Field(0, description="Rises with each commit, and so guards the shop's keys.")
    last_heard: datetime | None = Field(None, description="The latest time of any event.")
    finished: int = Field(0, description="Jobs ever finished, whether still kept or not.")
    ignored: int = Field(0, description="Events of a type that this release does not know.")
    horizon: datetime | None = Field(None, description="Jobs up to then have been forgotten.")

    @classmethod
    def parse(cls, text: bytes | None) -> "ShopFacts":
        return cls.model_validate_json(text) if text else cls()
