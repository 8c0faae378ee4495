"""Situations in which the product does not promise what the model expects.

The rules keep away from them. No rule yet makes these either: a batch that closes by the wall
clock, a walk-in with an order's id or a finished job's, a revision that changes steps' functions.
"""


def needs_what_retention_drops(enterprise, order):
    """A job that has left a shop may be only an id by now, with no progress to go on from."""
    model = enterprise.model
    had = [job for (_, known), job in model.jobs.items() if known == order.job.id]
    has_left = order.forgotten or order.shop is None or any(j.moved or j.given_up for j in had)
    return (
        enterprise.retention == "tight" and has_left and any(j.arrived or j.given_up for j in had)
    )
