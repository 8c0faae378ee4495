"""The router's tunable constants. What users may set is in `Policy`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A value is a judgement, never measured by itself, unless its comment names a finding.

    docs/benchmarks/routing.md measures them together. Effort counts simulated steps, not seconds,
    so that a batch is routed alike on any machine.
    """

    # The share of a job's risk that is waived if it is on time in the simulation of a shop whose
    # profile is trusted. Below 1 so that time to spare still wins; higher for jobs already taken.
    trust_for_held_jobs: float = 0.97
    trust_for_orders: float = 0.7
    # Multiplies what expected walk-ins lose: later batches, not simulated, lengthen their queues.
    walk_in_weight: float = 3.0
    # Times its worth, the loss of an order below `min_chance`. Over 1, so the search drops it.
    declined_loss: float = 2.0
    # The cost of time before a deadline over that of time after it. Tiny, so it only breaks ties.
    haste: float = 1e-3
    # The share of its cost that an order with no profit counts for, so that it is still placed.
    token_worth_share: float = 0.01
    # A placement that the full model rejects is tried at other shops in so many rounds.
    second_chances: int = 3

    # Limits that keep a large batch quick and small in memory.
    most_pairs: int = 60_000  # of order and shop; beyond it each order is tried at only some shops
    jobs_in_a_pass: int = 300_000  # simulated over all pairs; caps the samples of walk-ins
    most_orders_planned_twice: int = 300  # with the orders that can wait sent last
    most_deadlines: int = 8  # at which the knapsack checks a shop's capacity
    most_later_starts: int = 4  # releases and returns from vendors, from which it checks too
    most_capacity_rows: int = 32  # of the knapsack, for each shop; the tightest are kept
    most_capacity_cells: int = 4_000_000  # orders x shops x rows
    most_paper_capacity_cells: int = 20_000_000  # the same, for the published method
    pairs_per_knapsack_effort: int = 250_000  # its effort is low, as the search mends its answer
    least_knapsack_effort: float = 0.01
    most_marginals_effort: float = 4e6  # beyond it, alternatives are tried in groups

    # The search's effort is so many trials for each pair, within the next three limits. Kicks
    # beyond this effort gained nothing in closed loops, and a third of the least one lost 0.9 %.
    trials_per_pair: float = 1.5
    least_effort: float = 6e5
    most_effort: float = 4e6
    most_effort_per_order: float = 2_500  # replaces `most_effort` where it gives more
    spare_effort_share: float = 0.25  # added at the end, for a last look at declined orders
    suggestion_effort: float = 3e5  # for better shops for jobs at risk; small, as batches wait
    # What other work is taken to cost, in simulated steps, so that effort follows time.
    effort_per_trial: float = 400
    effort_per_look_up: float = 20
    effort_per_absent_step: float = 0.05
    most_passes: int = 6  # over all orders; a pass that changes nothing ends them sooner
    kicks_per_order: int = 6  # a kick forces an order into a shop that pays more
    most_ejected: int = 3  # orders that make way in one kick


TUNING = Tuning()
