"""The best assignment found so far, and the lowest bound on any other."""

import math

from workers.routing.knapsack.batch import Ints
from workers.routing.knapsack.greedy import room_left
from workers.routing.knapsack.problem import Knapsack

# Profits with no common grain count as equal within this share of what capacity costs the batch.
_TIE = 1e-11


class Incumbent:
    def __init__(self, problem: Knapsack, grain: float, worst: float) -> None:
        self.problem = problem
        self.grain = grain
        self.worst = worst
        self.choice = problem.first_option[1:] - 1
        self.profit = float(problem.profit[self.choice].sum())
        self.bound = 0.0 if len(problem.row) else self.profit

    @property
    def complete(self) -> bool:
        """Whether every required job has a shop."""
        return self.profit >= self.worst

    @property
    def floor(self) -> float:
        return self.profit if self.complete else self.worst - abs(self.worst) / 16

    @property
    def target(self) -> float:
        """The least profit that is worth looking for."""
        if not self.complete:
            return self.worst
        least_gain = 0.999 * self.grain or _TIE * -self.profit
        return max(self.profit + least_gain, math.nextafter(self.profit, math.inf))

    @property
    def closed(self) -> bool:
        """Whether it is proved that nothing is left to find."""
        return self.bound < self.target

    def offer(self, choice: Ints) -> None:
        """Keeps an assignment that fits and is no worse."""
        profit = float(self.problem.profit[choice].sum())
        if profit >= self.profit and room_left(self.problem, choice).min(initial=0) >= 0:
            self.choice, self.profit = choice, profit

    def limit(self, bound: float) -> None:
        """Lowers the bound. It need only hold for assignments that reach the target."""
        self.bound = min(self.bound, bound)

    def gap(self) -> float:
        """The most that another assignment can earn beyond this one."""
        if self.closed:
            return 0.0
        gap = self.bound - self.profit
        if self.grain and gap < self.grain * 2.0**40:
            return math.floor(gap / self.grain + 0.002) * self.grain
        return gap
