"""Reads job files and shop profiles as people save them, and writes tables.

The ways in are `jobs`, `profiles` and `writing`. A file passes through these packages:

    formats  ->  tables  ->  job_tables | profile_parts
    (rows)       (columns)   (jobs)       (shops)

`values` reads single cells, once `tables.conventions` has settled how the whole file spells them.
"""
