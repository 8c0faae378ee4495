"""The multi-shop, multi-dimensional knapsack: which shop makes each job, for the most profit."""

from workers.routing.knapsack.solver import Assignment, RequiredJobsError, assign, warm_up

__all__ = ["Assignment", "RequiredJobsError", "assign", "warm_up"]
