"""What every process stands on: settings, Redis, the guarded commit, Celery, leases and logs."""
