"""The Celery worker. Each of its pool's processes is a slot that computes one chunk at a time."""
