"""On-time profit and late jobs of each routing method, in closed loops on simulated shops.

python -m benchmarks.routing --seeds 1 2 3
python -m benchmarks.routing --seeds 1 --cases edd slow busy outages
"""

import argparse
import time

from shopmesh.studies.comparison.closed_loop import closed_loop
from shopsim.enterprise import Drift, print_enterprise
from workers.routing.policy import Policy

_METHODS = ("default", "paper", "greedy+ls", "greedy")
# What the shops' profiles do not disclose, and the orders in a batch.
_CASES = {
    "usual": (Drift(), 32),
    "edd": (Drift(dispatch="edd"), 32),
    "slow": (Drift(slowdown=1.25), 32),
    "busy": (Drift(), 40),
    "outages": (Drift(days_between_outages=10), 32),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=["usual"])
    parser.add_argument("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    parser.add_argument("--weeks", type=int, default=4)
    arguments = parser.parse_args()
    print("case     seed  method     on-time profit  late  declined  promises kept  CPU s")
    for case in arguments.cases:
        drift, orders = _CASES[case]
        for seed in arguments.seeds:
            days = 5 * arguments.weeks
            enterprise = print_enterprise(seed, days=days, orders_in_batch=orders, drift=drift)
            for method in arguments.methods:
                began = time.process_time()
                score = closed_loop(enterprise, Policy(method), seed).total
                print(
                    f"{case:8} {seed:4}  {method:10} {score.on_time_profit:14,.0f} {score.late:5} "
                    f"{score.declined:9} {score.promises_kept:14.1%} "
                    f"{time.process_time() - began:6.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
