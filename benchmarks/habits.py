"""What badly kept reports cost, in closed loops: each case against the same seed with clean ones.

python -m benchmarks.habits --seeds 1 2 3
python -m benchmarks.habits --seeds 1 --cases forgotten --shops machine
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from functools import partial

from shopmesh.studies.comparison.closed_loop import closed_loop
from shopsim.enterprise import Drift, Enterprise, machine_enterprise, print_enterprise
from shopsim.enterprise.clerk import ReportingHabits
from workers.routing.policy import Policy

_SHOPS = {
    "print": partial(print_enterprise, days=20),
    "edd": partial(print_enterprise, days=20, drift=Drift(dispatch="edd")),
    "machine": partial(machine_enterprise, days=60),
}
_CASES = {
    "clean": ReportingHabits(),
    "forgotten": ReportingHabits(forgotten=0.2),
    "keyed": ReportingHabits(reports_steps=False, keys_at_closing=True),
    "nightly": ReportingHabits(forgotten=0.1, uploads_nightly=True),
    "everything": ReportingHabits(0.15, False, keys_at_closing=True, uploads_nightly=True),
}


def _by_shop(enterprise: Enterprise, habits: ReportingHabits) -> dict[str, ReportingHabits]:
    """Of shops that upload, the first also loses its line for three days in the third week."""
    found = {site.profile.id: habits for site in enterprise.sites}
    if habits.uploads_nightly:
        down = enterprise.batches[0].closes + timedelta(days=15)
        found[next(iter(found))] = replace(habits, line_down=(down, down + timedelta(days=3)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=list(_CASES))
    parser.add_argument("--shops", choices=_SHOPS, default="print")
    arguments = parser.parse_args()
    print("case        seed  on-time profit  of clean  late  declined  promises kept")
    for seed in arguments.seeds:
        enterprise, clean = _SHOPS[arguments.shops](seed), None
        for case in arguments.cases:
            habits = _by_shop(enterprise, _CASES[case])
            score = closed_loop(enterprise, Policy(), seed, habits=habits).total
            clean = score.on_time_profit if case == "clean" else clean
            share = f"{score.on_time_profit / clean:.3f}" if clean else ""
            print(
                f"{case:11} {seed:4}  {score.on_time_profit:14,.0f}  {share:>8} {score.late:5} "
                f"{score.declined:9} {score.promises_kept:14.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
