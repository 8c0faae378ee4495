"""Plays the routing methods against each other on simulated shops."""
