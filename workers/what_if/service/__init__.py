"""Keeps what-ifs in Redis, and plays them on the design workers."""
