"""Keeps a shop current from the exports of its own system.

    export   ->  changes          ->  operations.sync
    (a file)     (its events)         (published; `remote` asks for that over HTTP)

`watching` finds the exports that are ready to read. Nothing here needs Redis.
"""
