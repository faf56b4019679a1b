"""The Celery app: thin tasks and the sweeper."""
