"""Finds the jobs that have become likely to be late."""
