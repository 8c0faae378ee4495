"""Situations that the product is known to get wrong, which the rules therefore keep away from.

Whoever mends one deletes its function here, and teaches the model the right result.

No rule yet makes these either: a batch that closes by the wall clock,
a walk-in with an order's id or a finished job's, a revision that changes the steps' functions, a
step report that names no revision, a report on an order that has not arrived or has left the shop.

The model also follows the product in two results that are wrong: the growth of a revision counts
only once its shop echoes it, and a later step's report settles no earlier step.
"""


def would_send_again_a_job_that_a_shop_gave_up(model, order):
    """Its old shop takes a second arrival for a repeat, and another shop makes all of it again."""
    has_left = order.shop is None or order.forgotten
    return has_left and bool(model.shops_that_had(order.job.id))


def would_remove_a_shop_with_open_jobs(model, shop):
    """Their completions are never applied."""
    return bool(model.jobs_of(shop, "in_shop"))
