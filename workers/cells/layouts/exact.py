"""Places machines, and sets of them, with exact solvers."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from shopsim.arrays import Ints
from workers.cells.request.rules import Rules

_SECONDS = 10
_INFEASIBLE = 2


def solve(rules: Rules, target: Ints) -> tuple[Ints | None, bool]:
    """The layout within the rules that differs least from `target`, and whether that is proved."""
    machines, cells = len(rules.home), len(rules.room)
    # One variable for each machine in each cell, then one for each cell that is in use.
    gain = np.append(np.eye(cells)[target], np.zeros(cells))
    lowest = np.append(np.eye(cells)[rules.home] * rules.fixed[:, None], np.zeros(cells))
    solved = milp(
        -gain,
        integrality=1,
        bounds=Bounds(lowest, 1),
        constraints=_constraints(rules),
        options={"time_limit": _SECONDS},
    )
    if solved.x is None:
        return None, solved.status == _INFEASIBLE
    layout = solved.x[:-cells].reshape(machines, cells).argmax(axis=1)
    return np.array(layout, np.int64), solved.success


def _constraints(rules: Rules) -> list[LinearConstraint]:
    machines, cells = len(rules.home), len(rules.room)
    each_cell, each_machine = sparse.eye_array(cells), sparse.eye_array(machines, format="csr")

    def in_each_cell(rows: Any, times_used: Any) -> Any:
        """Weighted sums of machines, less a multiple of the cell's being in use."""
        return sparse.hstack([sparse.kron(rows, each_cell), -times_used])

    def for_all(times: float, rows: int) -> Any:
        return sparse.kron(np.full((rows, 1), times), each_cell)

    everyone = np.ones((1, machines))
    once = sparse.kron(each_machine, np.ones((1, cells)))
    at_home = np.append(np.eye(cells)[rules.home], np.zeros(cells))
    in_use = np.append(np.zeros(machines * cells), np.ones(cells))
    followers = np.flatnonzero(rules.group != np.arange(machines))
    together = each_machine[followers] - each_machine[rules.group[followers]]
    apart = each_machine[rules.apart[:, 0]] + each_machine[rules.apart[:, 1]]
    room = sparse.diags_array(np.minimum(rules.room, machines).astype(float))
    return [
        LinearConstraint(sparse.hstack([once, sparse.coo_array((machines, cells))]), 1, 1),
        LinearConstraint(in_each_cell(everyone, room), ub=0),
        LinearConstraint(in_each_cell(everyone, each_cell), lb=0),
        LinearConstraint(in_use, rules.fewest_cells, rules.most_cells),
        LinearConstraint(at_home, lb=machines - rules.most_moved),
        LinearConstraint(in_each_cell(together, for_all(0, len(followers))), 0, 0),
        LinearConstraint(in_each_cell(apart, for_all(1, len(rules.apart))), ub=0),
    ]


def settle(rules: Rules, layout: Ints) -> Ints:
    """The same sets of machines, each in the cell where the fewest have to be moved.

    A set goes where it fits and its fixed machines are at home, if there is such a cell.
    """
    used, members = np.unique(layout, return_inverse=True)
    at_home = np.zeros((len(used), len(rules.room)))
    np.add.at(at_home, (members, rules.home), np.where(rules.fixed, len(layout) ** 2, 1))
    excess = np.maximum(np.bincount(members)[:, None] - rules.room, 0)
    _, cell = linear_sum_assignment(excess * len(layout) - at_home)
    return np.array(cell[members], np.int64)
