"""Cell design: which machines stand together, for few late jobs and few moves between cells.

The way in is `design.design_cells(request.intake.new_request(profile, jobs, options))`. It runs a
`search/` over `layouts/` in chunks, each of which adds to a checkpoint, and states the `result/`.
`service/` does the same chunks on any number of workers.
"""
