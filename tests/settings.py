"""The real settings on a scratch data folder. DATABASE_URL and REDIS_URL choose the set-up, as on a site."""

import atexit
import os
import shutil
import tempfile

os.environ["GRIDLEDGER_HOME"] = tempfile.mkdtemp(prefix="gridledger-test-")
os.environ["GRIDLEDGER_TIME_ZONE"] = "Europe/Berlin"
for name in ("GRIDLEDGER_BACKUP_DIR", "GRIDLEDGER_HOSTS", "GRIDLEDGER_PROXY"):
    os.environ.pop(name, None)
atexit.register(shutil.rmtree, os.environ["GRIDLEDGER_HOME"], ignore_errors=True)

from gridledger.settings import *  # noqa: E402, F403
from gridledger.settings import DATABASES, HOME  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that threads share it as they do on a site.
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"

CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT = "memory://", None
JOB_DIVIDING = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
