"""Simulates a list of jobs many times, and sums up the runs."""
