"""What the commands and the pages do to a running system. They reach the ledger only through here.

An operation takes a `Database` and plain values, prints nothing, and raises `ShopmeshError`s.
A read that the ledger already offers in the right form is exported again, not wrapped.
"""
