"""The numbers that steer the search. Each is a judgement: the benchmarks measure only the whole.

Kernels get these as arguments, since numba's cache would not notice a change here. The odds of
each change to a layout are in `neighbours.py`, and the queueing model's guesses in `queueing.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchTuning:
    chunk_seconds: float = 1.0  # short, so that a cancel is prompt and a killed worker loses little
    steps_in_chunk: int = 3_000_000  # simulated steps, of which a core does some millions a second
    steps_to_set_up: int = 60  # what a simulation costs before its first step
    steps_to_check: int = 120_000  # for each finalist, so that the check takes a second or two
    chunks_to_enumerate: int = 3  # spent on trying every layout, even if fewer seconds are given
    most_layouts: int = 300_000  # that are listed, since all are held in memory
    jobs_to_hold_out: int = 400  # with fewer, too few would be left for the search or the check
    usual_hold_out: float = 0.25  # the share of the latest jobs that only the check sees
    front_size: int = 60  # layouts in a checkpoint, which every chunk rewrites
    finalists: int = 30  # of those, simulated afresh for the result

    tries_per_machine: int = 30  # sets the length of a walk, so that a larger shop gets longer ones
    tries_per_simulation: int = 30  # ends a walk that tight rules leave with few neighbours
    run_in_full: int = 3  # a walk's first layouts meet all replications, to measure the noise
    rescored: int = 5  # of a walk's best layouts compete for the front; each costs a full sample
    chance_of_an_end: float = 0.3  # that a walk starts at the least delay; a third, at fewest moves
    moved_in_moves: float = 0.02  # the cost of a moved machine, small enough only to settle ties
    cell_in_moves: float = 0.2  # the same, of a cell in use
    turnaround_at_stake: float = 0.1  # the share that a layout can change; the rest is work

    chunks_between_guesses: int = 3  # guesses reach layouts too distant for a walk
    most_guesses: int = 8  # in one chunk; each is then simulated
    guess_steps_per_machine: int = 150  # of annealing on the queueing model, which is only rough
    flow_steps_per_machine: int = 1_500  # of annealing on the count of moves, which is cheaper
    most_flow_work: int = 8_000_000  # those steps times machines: about a fifth of a second
    flow_rounds: int = 6  # of that at the start, where the count is exact and so worth the time


SEARCH = SearchTuning()
