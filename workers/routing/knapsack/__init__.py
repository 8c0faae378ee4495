"""The multi-shop, multi-dimensional knapsack: which shop makes each job, for the most profit.

The way in is `assign`. `problem.py` defines the words used here: option, need and row.
"""

from workers.routing.knapsack.chains import LAST_KERNEL
from workers.routing.knapsack.solver import Assignment, RequiredJobsError, assign, warm_up

__all__ = ["LAST_KERNEL", "Assignment", "RequiredJobsError", "assign", "warm_up"]
