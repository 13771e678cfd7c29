"""The Celery application, its schedule, and the signs of life that the health check looks for."""

import logging
import os
import threading
import time
from collections.abc import Sequence
from typing import Any

import celery
from celery import signals
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import Error as DatabaseError
from django.db import connection
from kombu.transport import TRANSPORT_ALIASES

from core.errors import explain, explain_failure
from gridledger.runtime import live_time_zone

QUEUES = ("jobs", "upkeep")

logger = logging.getLogger(__name__)
_running: dict[str, threading.Lock] = {}


class Task(celery.Task):  # type: ignore[type-arg]
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Drop a scheduled task while its last round is still going, or it would take every thread."""
        live_time_zone.follow()
        if self.name not in self.app.conf.beat_schedule:
            return self.run(*args, **kwargs)
        lock = _running.setdefault(self.name, threading.Lock())
        if lock.acquire(blocking=False):
            try:
                return self.run(*args, **kwargs)
            except ValidationError as error:
                logger.error("%s will be tried again. %s", self.name, explain(error))
            except (DatabaseError, OSError) as error:
                logger.error("%s will be tried again. %s", self.name, explain_failure(error))
            finally:
                lock.release()
        return None


def _schedule() -> dict[str, dict[str, object]]:
    return {
        task: {"task": task, "schedule": seconds, "options": {"expires": seconds + 60}}
        for task, seconds in settings.SCHEDULE_SECONDS.items()
    }


os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridledger.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # They would load every page into every worker.
TRANSPORT_ALIASES["gridledger"] = "gridledger.runtime.redis_broker:Transport"  # For a Unix socket's URL.
app = celery.Celery("gridledger", task_cls=Task)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.add_defaults(lambda: {"beat_schedule": _schedule()})
app.autodiscover_tasks()
app.set_default()  # Else the web server's threads would each get an application without a broker.


def _keep_beating(heartbeats: Sequence[str]) -> None:
    from core.models import Heartbeat

    logger.info("Started: %s.", ", ".join(heartbeats))

    def beat() -> None:
        while True:
            try:
                for name in heartbeats:
                    Heartbeat.record(name)
            except DatabaseError:
                connection.close()
            time.sleep(settings.PROCESS_HEARTBEAT_SECONDS)

    threading.Thread(target=beat, name="heartbeat", daemon=True).start()


@signals.worker_ready.connect
def _worker_is_alive(**_signal: object) -> None:
    _keep_beating([f"worker {queue}" for queue in app.amqp.queues.consume_from])


@signals.beat_init.connect
def _scheduler_is_alive(**_signal: object) -> None:
    _keep_beating(["scheduler"])
