"""What the ledger knows of jobs, orders, machines and shops. Nothing here touches Redis."""
