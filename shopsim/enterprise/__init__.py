"""Simulated print shops with their customers, for the demo, tests and benchmarks."""

from shopsim.enterprise.player import EnterprisePlayer, Outcome
from shopsim.enterprise.scenarios import (
    Batch,
    Enterprise,
    Site,
    cell_case,
    print_enterprise,
    turnaround_case,
)
from shopsim.enterprise.shop_player import ShopPlayer
from shopsim.enterprise.truth import AS_PROFILED, Drift, true_profile

__all__ = [
    "AS_PROFILED",
    "Batch",
    "Drift",
    "Enterprise",
    "EnterprisePlayer",
    "Outcome",
    "ShopPlayer",
    "Site",
    "cell_case",
    "print_enterprise",
    "true_profile",
    "turnaround_case",
]
