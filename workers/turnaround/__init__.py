"""Turnaround times: learned for each shop, calibrated forward in time, retrained by workers."""
