"""The Celery task that keeps a shop's model up to date."""


def warm_up() -> None:
    """Loads what training needs."""
