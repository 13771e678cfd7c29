"""Celery beat on the monotonic clock. On the wall clock it would wait for as long as that was set back."""

import time
from typing import Any

from celery import beat
from django.conf import settings


class Scheduler(beat.Scheduler):
    """A scheduler that stores nothing. Each task asks what is missing, so all are due at a start."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._due_s = dict.fromkeys(self.schedule, time.monotonic())

    def tick(self, *args: Any, **kwargs: Any) -> float:
        """Prompt the tasks that are due, and return the seconds until the next is."""
        for name, entry in self.schedule.items():
            if self._due_s[name] <= time.monotonic():
                self.apply_entry(entry, producer=self.producer)
                self._due_s[name] = time.monotonic() + settings.SCHEDULE_SECONDS[name]
        return max(min(self._due_s.values()) - time.monotonic(), 0)
