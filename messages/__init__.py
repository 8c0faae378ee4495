"""The contract between shopmesh and the programs of shops, the order desk and the dispatcher."""

from messages.errors import InputError, ShopmeshError, UnavailableError
from messages.job import Job, Step
from messages.shop import ShopProfile

__all__ = ["InputError", "Job", "ShopProfile", "ShopmeshError", "Step", "UnavailableError"]
