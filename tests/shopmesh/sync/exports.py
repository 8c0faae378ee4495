"""Small builders of exports, and a sync whose events are applied in the test itself."""

from shopmesh.operations.sync import sync_export
from shopmesh.sync.export import Export, ListedJob, StepDone
from tests.ledger import apply_all, at


def listed(job, done=None, **fields):
    """`done` gives the units made of some steps, by number; None is the whole step."""
    steps = [StepDone(step=number, quantity=made) for number, made in (done or {}).items()]
    return ListedJob(job=job, done=steps, **fields)


def export(hours, *jobs, **fields):
    jobs = [job if isinstance(job, ListedJob) else listed(job) for job in jobs]
    return Export(time=at(hours), jobs=jobs, **fields)


def sync(db, taken, shop="a", **flags):
    apply_all(db)
    summary = sync_export(db, shop, taken, **flags)
    apply_all(db)
    return summary


def changes(summary):
    kinds = ("arrived", "revised", "progressed", "completed", "cancelled", "reopened")
    return {kind: count for kind in kinds if (count := getattr(summary, kind))}
