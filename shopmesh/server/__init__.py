"""Starts, finds and supervises the running system."""
