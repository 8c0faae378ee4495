"""Learns how a shop reports, and reads its history accordingly. `reading.py` is the way in."""
