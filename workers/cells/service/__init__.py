"""Keeps design jobs in Redis, and runs them on Celery workers."""
