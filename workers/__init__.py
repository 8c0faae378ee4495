"""The jobs of the system: the ledger, routing, turnaround models and cell design."""
