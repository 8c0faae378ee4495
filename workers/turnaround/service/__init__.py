"""Keeps models in Redis, and retrains them on Celery workers."""
