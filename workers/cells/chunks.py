"""Does one chunk of a design, in this process or on a worker."""

import time

from workers.cells.search.anneal import score
from workers.cells.search.problem import Study
from workers.cells.search.progress import Checkpoint, Chunk, DesignProgress
from workers.cells.search.search import search, try_every_layout
from workers.cells.search.starts import own_openings, published_opening

_CHUNK_SECONDS = 1.0


def do_chunk(study: Study, chunk: Chunk, progress: DesignProgress, found: Checkpoint) -> Checkpoint:
    """What a chunk of the first two stages adds. It takes about a second."""
    if chunk.stage == "starting":
        return published_opening(study, chunk.number) if chunk.number else own_openings(study)
    if found.parts:
        return try_every_layout(study, chunk.number)
    if study.options.simulations:  # the clock has no say, so the seed settles the result
        left = study.options.simulations - found.simulations
        return search(study, found.front, chunk.number, min(study.simulations_in_chunk, left))

    rate = study.simulations_per_second or _first_rate(study)
    seconds = min(_CHUNK_SECONDS, study.options.seconds - progress.seconds)
    began = time.perf_counter()
    gain = search(study, found.front, chunk.number, int(rate * seconds))
    study.simulations_per_second = (rate + gain.simulations / (time.perf_counter() - began)) / 2
    return gain


def _first_rate(study: Study) -> float:
    """A short trial may have had the core to itself, so it is not trusted above the usual."""
    began = time.perf_counter()
    score(study.sample, study.rules, study.rules.home[None])
    rate = study.sample.replications / (time.perf_counter() - began)
    return min(rate, study.simulations_in_chunk)
