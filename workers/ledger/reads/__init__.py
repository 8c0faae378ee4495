"""Reads the ledger's records from Redis, for every other package."""
