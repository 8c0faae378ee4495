"""Cell design: which machines stand together, for few late jobs and few moves between cells.

    request -> rules -> problem -> chunks -> result

A design is worked out in chunks (`chunks.py`), each of which adds to a `Checkpoint`. `local.py`
does them one after another, and `tasks.py` on any number of workers.
"""
