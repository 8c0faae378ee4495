"""Checks the best layouts on fresh luck, and recommends one."""
