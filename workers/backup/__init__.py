"""Carries a whole system from one Redis to another, in a form that no server version owns."""
