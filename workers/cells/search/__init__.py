"""Searches for the layouts with the fewest late jobs and the fewest moves."""
