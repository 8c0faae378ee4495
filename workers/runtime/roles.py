"""The kinds of process in a running system. `--help` imports this, so it imports nothing."""

from typing import Literal, get_args

Queue = Literal["route", "train", "design"]
WorkerRole = Literal["ledger", Queue]
Role = Literal[WorkerRole, "webhooks", "web"]

QUEUES, WORKER_ROLES, ROLES = map(get_args, (Queue, WorkerRole, Role))
NEEDED_TO_ROUTE = ("ledger", "route")
