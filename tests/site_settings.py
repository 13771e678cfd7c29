"""The real settings for `tests.site`, with the waits cut short."""

import os

from gridledger.settings import *  # noqa: F403
from gridledger.settings import CELERY_BROKER_TRANSPORT_OPTIONS, SCHEDULE_SECONDS

CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] = os.environ["SITE_NAME"]
SCHEDULE_SECONDS |= {"core.tasks.sweep": 0.5, "outages.tasks.aggregate": 1}
PROCESS_HEARTBEAT_SECONDS = 0.5
JOB_HEARTBEAT_SECONDS = 0.2
JOB_LOST_AFTER_SECONDS = 3.0
JOB_MAX_ATTEMPTS = 2
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Each takes a worker for several seconds.
del SCHEDULE_SECONDS["analysis.tasks.issue_reports"], SCHEDULE_SECONDS["analysis.tasks.refresh_overview"]
del SCHEDULE_SECONDS["analysis.tasks.check_programme"]
