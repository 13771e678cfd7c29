"""The mathematics. Nothing here knows of Django, Celery or the other apps."""
