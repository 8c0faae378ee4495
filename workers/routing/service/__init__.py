"""Routes batches, moves orders and checks for late jobs on the live state in Redis."""
