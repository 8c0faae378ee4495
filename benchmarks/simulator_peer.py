"""The leanest SimPy model of a shop: one Resource for each function, and nothing else."""

import math
import random

import simpy


def replicate_in_simpy(machines, jobs, variability, seed):
    """`machines` counts them by function; a job is (arrival, [(function, minutes), ...]).

    Returns the mean turnaround in minutes.
    """
    environment = simpy.Environment()
    stations = {name: simpy.Resource(environment, count) for name, count in machines.items()}
    sigma = math.sqrt(math.log1p(variability**2))
    mu, draw, timeout = -sigma * sigma / 2, random.Random(seed).lognormvariate, environment.timeout
    turnarounds = []

    def flow(arrival, steps):
        yield timeout(arrival)
        for function, minutes in steps:
            with stations[function].request() as turn:
                yield turn
                yield timeout(minutes * draw(mu, sigma))
        turnarounds.append(environment.now - arrival)

    for job in jobs:
        environment.process(flow(*job))
    environment.run()
    return sum(turnarounds) / len(turnarounds)
