"""The same problem as a 0-1 programme, for HiGHS and CP-SAT. Building the model is not timed."""

import time

import numpy as np
from ortools.sat.python import cp_model
from scipy import optimize, sparse

from benchmarks.assign_instances import Result
from workers.routing.knapsack.batch import KnapsackBatch

_CENTS = 100


def highs(batch: KnapsackBatch, seconds: float) -> Result:
    jobs, shops, resources = batch.use.shape
    job, shop, resource = np.nonzero(batch.use)
    load = sparse.csr_array(
        (batch.use[job, shop, resource], (shop * resources + resource, job * shops + shop)),
        shape=(shops * resources, jobs * shops),
    )
    once = sparse.kron(sparse.eye(jobs), np.ones((1, shops)), format="csr")
    started = time.perf_counter()
    found = optimize.milp(
        -batch.profit.ravel(),
        integrality=1,
        bounds=(0, 1),
        constraints=[(load, -np.inf, batch.capacity.ravel()), (once, batch.required * 1.0, 1)],
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    spent = time.perf_counter() - started
    profit = -np.inf if found.x is None else float(batch.profit.ravel() @ found.x.round())
    return Result(profit, found.status == 0, spent)


def cp_sat(batch: KnapsackBatch, seconds: float, workers: int) -> Result:
    """Needs whole uses and capacities, and profits in whole cents."""
    jobs, shops, resources = batch.use.shape
    model = cp_model.CpModel()
    taken = np.array([[model.new_bool_var("") for _ in range(shops)] for _ in range(jobs)])
    for row, required in zip(taken, batch.required, strict=True):
        (model.add_exactly_one if required else model.add_at_most_one)(row.tolist())
    for shop, resource in np.ndindex(shops, resources):
        use = batch.use[:, shop, resource].astype(int)
        load = cp_model.LinearExpr.weighted_sum(
            taken[use > 0, shop].tolist(), use[use > 0].tolist()
        )
        model.add(load <= int(batch.capacity[shop, resource]))
    cents = np.rint(batch.profit * _CENTS).astype(int)
    model.maximize(cp_model.LinearExpr.weighted_sum(taken.ravel().tolist(), cents.ravel().tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = workers
    started = time.perf_counter()
    status = solver.solve(model)
    spent = time.perf_counter() - started
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Result(
        solver.objective_value / _CENTS if found else -np.inf, status == cp_model.OPTIMAL, spent
    )
