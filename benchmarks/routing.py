"""On-time profit and late jobs of each routing method, in closed loops on simulated shops.

python -m benchmarks.routing --seeds 1 2 3
python -m benchmarks.routing --seeds 1 --cases edd slow busy outages
python -m benchmarks.routing --seeds 1 2 3 4 5 --cases machine-shops
"""

import argparse
import time
from functools import partial

from shopmesh.studies.comparison.closed_loop import closed_loop
from shopsim.enterprise import Drift, machine_enterprise, print_enterprise
from workers.routing.policy import Policy

_METHODS = ("default", "paper", "greedy+ls", "greedy", "cheapest")
# How each enterprise is drawn, and its weeks. A drift is what the profiles do not disclose.
_CASES = {
    "usual": (print_enterprise, 4),
    "edd": (partial(print_enterprise, drift=Drift(dispatch="edd")), 4),
    "slow": (partial(print_enterprise, drift=Drift(slowdown=1.25)), 4),
    "busy": (partial(print_enterprise, orders_in_batch=40), 4),
    "outages": (partial(print_enterprise, drift=Drift(days_between_outages=10)), 4),
    "machine-shops": (machine_enterprise, 12),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=["usual"])
    parser.add_argument("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    parser.add_argument("--weeks", type=int, help="default: 4, for the machine shops 12")
    arguments = parser.parse_args()
    print(
        "case          seed  method     on-time profit  late  routed  declined  "
        "promises kept  CPU s"
    )
    for case in arguments.cases:
        draw, weeks = _CASES[case]
        for seed in arguments.seeds:
            enterprise = draw(seed, days=5 * (arguments.weeks or weeks))
            for method in arguments.methods:
                began = time.process_time()
                score = closed_loop(enterprise, Policy(method), seed).total
                print(
                    f"{case:13} {seed:4}  {method:10} {score.on_time_profit:14,.0f} {score.late:5} "
                    f"{score.routed:7} {score.declined:9} {score.promises_kept:14.1%} "
                    f"{time.process_time() - began:6.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
