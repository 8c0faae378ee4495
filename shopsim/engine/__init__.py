"""The compiled event loop. docs/simulator.md states its rules and its ties."""

from shopsim.engine.loop import run, with_cells

__all__ = ["run", "with_cells"]
