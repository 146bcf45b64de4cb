"""The Celery worker and the scheduler. Celery carries only the news that a connection has work."""
