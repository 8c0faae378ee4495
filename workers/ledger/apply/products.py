"""Gives steps to a job that reaches its shop with only a product's name."""

from dataclasses import replace

from messages.errors import InputError
from messages.job import JobData
from messages.product import no_such_product, with_steps
from messages.shop_events import JobArrived
from workers.ledger.apply.entries import EntryFault, SortedEntries
from workers.ledger.reads.orders import read_job, read_order
from workers.ledger.reads.products import product_ids, read_ordered_products
from workers.runtime.database import Database


def expand_arrivals(db: Database, shop_id: str, found: SortedEntries) -> SortedEntries:
    """Each arrival gets this shop's steps. One with an unknown product becomes a fault."""
    events, faults = [], list(found.faults)
    for entry, event in found.events:
        job = event.data if type(event) is JobArrived else None
        if job and (job.steps_by_shop or (job.product and not job.steps)):
            try:
                job = _with_shops_steps(db, shop_id, event.subject, job)
            except InputError as error:
                faults.append(EntryFault(entry, str(error)))
                continue
            events.append((entry, event.model_copy(update={"data": job})))
        else:
            events.append((entry, event))
    return replace(found, events=events, faults=faults)


def _with_shops_steps(db: Database, shop_id: str, job_id: str, job: JobData) -> JobData:
    job = job.at_shop(shop_id)
    if job.steps or job.product is None:
        return job
    # What was settled before stands, though the product may have been edited since.
    for known in _settled(db, shop_id, job_id, job.revision):
        if known.steps and known.product == job.product and job.quantity in (None, known.quantity):
            return job.model_copy(update={"steps": known.steps})
    job = with_steps(job, read_ordered_products(db, [job])).at_shop(shop_id)
    if not job.steps:
        raise InputError(no_such_product(job.product or "", product_ids(db)))
    return job


def _settled(db: Database, shop_id: str, job_id: str, revision: int) -> list[JobData]:
    """This revision as the shop announced it before, and the job as it was routed there."""
    record, order = read_job(db, shop_id, job_id), read_order(db, job_id)
    known = [record.versions[revision].job] if record and revision in record.versions else []
    if order and order.placement and order.placement.shop == shop_id:
        known.append(order.placement.job)
    return known
