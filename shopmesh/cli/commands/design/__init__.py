"""Design the cells of a shop: the trade-off between late jobs and moves."""
