"""The ways into shopmesh: commands, the console, file readers, the supervisor and `assign`."""

from typing import TYPE_CHECKING

__all__ = ["Assignment", "RequiredJobsError", "assign"]

if TYPE_CHECKING:
    from workers.routing.knapsack import Assignment, RequiredJobsError, assign
else:

    def __getattr__(name: str) -> object:
        # The solver imports numba, which would hold up every command.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from workers.routing import knapsack

        return getattr(knapsack, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
