"""A batch as the methods see it: each order's profit at each shop, and simulated trials."""
