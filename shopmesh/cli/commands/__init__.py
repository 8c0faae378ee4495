"""One module for each command, named after it.

A module defines `command`, a function whose docstring is its help. A package is a group of
commands, such as `shop add`, and its docstring is the group's help. `--help` imports them all, so
each imports what is heavy (pydantic, redis, numpy) inside its function.
"""
