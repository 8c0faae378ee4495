"""Simulated print and machine shops with their customers, for the demo, tests and benchmarks."""

from shopsim.enterprise.machine_shops import MACHINE_SHOP_DRIFT, machine_enterprise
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
    "MACHINE_SHOP_DRIFT",
    "Batch",
    "Drift",
    "Enterprise",
    "EnterprisePlayer",
    "Outcome",
    "ShopPlayer",
    "Site",
    "cell_case",
    "machine_enterprise",
    "print_enterprise",
    "true_profile",
    "turnaround_case",
]
