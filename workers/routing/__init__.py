"""Decides where the orders of a batch are made."""
