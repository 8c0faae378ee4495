"""Applies events and decisions to the records in Redis."""
