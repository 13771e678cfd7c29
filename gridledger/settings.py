"""One settings file for both set-ups: DATABASE_URL and REDIS_URL choose the scaled one."""

import os
from contextlib import suppress
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dj_database_url
import django_stubs_ext

from gridledger import __version__
from gridledger.runtime import data_folder

django_stubs_ext.monkeypatch()


def _count(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not (text.isdecimal() and int(text)):
        raise SystemExit(f"{name} must be a whole number above 0, not {text!r}.")
    return int(text)


def _postgresql(url: str) -> dict[str, Any]:
    with suppress(ValueError):
        database: dict[str, Any] = {**dj_database_url.parse(url, conn_max_age=600, conn_health_checks=True)}
        if database["ENGINE"].endswith("postgresql") and database["NAME"]:
            return database | {"OPTIONS": {"connect_timeout": 5, **database.get("OPTIONS", {})}}
    raise SystemExit("DATABASE_URL must look like postgres://USER:PASSWORD@HOST/NAME.")


HOME = data_folder.prepare()
DEMO = data_folder.is_invented()
SECRET_KEY = os.environ.get("GRIDLEDGER_SECRET_KEY") or data_folder.secret_key()
VERSION = __version__
DEBUG = False
# Any name will do unless told otherwise: the site sends no mail, so no link is built from a forged one.
ALLOWED_HOSTS = os.environ.get("GRIDLEDGER_HOSTS", "").replace(",", " ").split() or ["*"]
ROOT_URLCONF = "gridledger.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "gridledger",
    "analysis",
    "outages",
    "networks",
    "core",
    "gridledger.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.humanize",
    "axes",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "simple_history",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "gridledger.runtime.busy_database.WritingQueue",
    "gridledger.runtime.right_of_way.GivingWay",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "gridledger.accounts.middleware.renew_session",
    "django_htmx.middleware.HtmxMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "axes.middleware.AxesMiddleware",
]

_PACKAGE = Path(__file__).resolve().parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A wheel carries the templates inside this package, where APP_DIRS finds them.
        "DIRS": [_PACKAGE.parent / "templates"] if not (_PACKAGE / "templates").exists() else [],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "core.context_processors.site",
            ]
        },
    }
]

_SQLITE: dict[str, Any] = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": HOME / data_folder.DATABASE,
    "OPTIONS": {
        "transaction_mode": "IMMEDIATE",
        "timeout": 5,  # While connecting. From then on, core.db sets the limit.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-65536",
    },
}
DATABASES = {"default": _postgresql(_url) if (_url := os.environ.get("DATABASE_URL")) else _SQLITE}

BACKUP_DIR = HOME / Path(os.environ.get("GRIDLEDGER_BACKUP_DIR") or "backups").expanduser()
BACKUPS_KEPT = _count("GRIDLEDGER_BACKUPS_KEPT", 14)

REDIS_URL = os.environ.get("REDIS_URL", "")
if REDIS_URL and not REDIS_URL.startswith(("redis://", "rediss://", "redis+socket://")):
    raise SystemExit("REDIS_URL must look like redis://HOST:6379/0.")
CELERY_BROKER_URL = REDIS_URL or "localhost"
CELERY_BROKER_TRANSPORT = "gridledger.runtime.broker:Transport"
if REDIS_URL:
    CELERY_BROKER_TRANSPORT = "gridledger.runtime.redis_broker:Transport"
if REDIS_URL.startswith("redis+socket://"):  # Here the URL chooses the transport: see gridledger/celery.py.
    CELERY_BROKER_URL = "gridledger" + REDIS_URL.removeprefix("redis")
if REDIS_URL.startswith("rediss://"):  # Left to itself, Kombu accepts any certificate.
    CELERY_BROKER_USE_SSL = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {
    # A page that prompts a worker must not hang on a broker that is down.
    "max_retries": 0,
    "socket_connect_timeout": 1,
    "socket_timeout": 3,
}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # Workers and the scheduler wait for it for ever.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "upkeep"
CELERY_TASK_ROUTES = {"core.tasks.perform": {"queue": "jobs"}}
# Threads only wait here: each job has a process of its own, which works the same on every system.
CELERY_WORKER_POOL = "threads"
CELERY_WORKER_DISABLE_PREFETCH = bool(REDIS_URL)  # A busy worker leaves the next job to an idle one.
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_REDIRECT_STDOUTS = False
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # None is acknowledged late; it would warn.
CELERY_BEAT_SCHEDULER = "gridledger.runtime.scheduler:Scheduler"
CELERY_RESULT_EXPIRES = None
SCHEDULE_SECONDS: dict[str, float] = {
    "core.tasks.sweep": 15,
    "outages.tasks.aggregate": 60,
    "analysis.tasks.issue_reports": 60,
    "analysis.tasks.refresh_overview": 60,
    "analysis.tasks.check_programme": 15,
    "gridledger.tasks.back_up": 600,
    "gridledger.tasks.tidy": 3600,
}
PROCESS_HEARTBEAT_SECONDS = 10.0

JOB_HEARTBEAT_SECONDS = 2.0
JOB_LOST_AFTER_SECONDS = 45.0
JOB_TIME_LIMIT_SECONDS: float = _count("GRIDLEDGER_TIME_LIMIT_SECONDS", 1800)
JOB_MAX_ATTEMPTS = 3
JOB_MAX_ATTEMPTS_ON_DATABASE_ERRORS = 10
# Dividing work pays only where there are other workers to take it.
JOB_DIVIDING = bool(REDIS_URL)

# The address of a proxy that ends TLS. With one, the site insists on HTTPS.
PROXY = os.environ.get("GRIDLEDGER_PROXY", "")
if PROXY:
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
# Browsers share cookies between the ports of a host, where the demo may run beside the real site.
SESSION_COOKIE_NAME = "demo_sessionid" if DEMO else "sessionid"

LOGIN_URL = "sign_in"
LOGIN_REDIRECT_URL = "board"
LOGOUT_REDIRECT_URL = "sign_in"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_HANDLER = "gridledger.accounts.lockout.Handler"
AXES_VERBOSE = False
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=2)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "gridledger.accounts.views.locked_out"
CSRF_FAILURE_VIEW = "gridledger.accounts.views.csrf_failure"
SESSION_COOKIE_AGE = 16 * 3600  # Without use. It outlasts a 12-hour shift.
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{rule}Validator"}
    for rule in ("MinimumLength", "CommonPassword", "NumericPassword")
]

API_REQUESTS_PER_MINUTE = _count("GRIDLEDGER_API_REQUESTS_PER_MINUTE", 1200)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "gridledger.api.access.BearerToken",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["gridledger.api.access.RateLimit"],
    "DEFAULT_PARSER_CLASSES": ["gridledger.api.parsing.JSONBody"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "gridledger.api.schema.ResourceSchema",
    "EXCEPTION_HANDLER": "gridledger.api.errors.answer",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "GridLedger API",
    "DESCRIPTION": (
        "The outage log, its figures and its analyses, under the same rules and roles as the pages.\n\n"
        "Send a token as `Authorization: Bearer TOKEN`. "
        f"Each may make {API_REQUESTS_PER_MINUTE} requests a minute. "
        "A time without an offset is read in the site's zone. Follow a list's `next` until it is null."
    ),
    "VERSION": VERSION,
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "SORT_OPERATIONS": False,
    "POSTPROCESSING_HOOKS": ["gridledger.api.schema.complete"],
}

SIMPLE_HISTORY_DATE_INDEX = False
SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
SIMPLE_HISTORY_REVERT_DISABLED = True

LANGUAGE_CODE = "en"
# With Django's whole list, a browser would get its own language in scraps among our English.
LANGUAGES = [("en", "English")]
TIME_ZONE = data_folder.time_zone()
FORMAT_MODULE_PATH = "core.formats"

DATA_UPLOAD_MAX_NUMBER_FIELDS = 100_000  # A group's form sends a field for each line.
# The form of the largest network model sends all its JSON, which is far over Django's 2.5 MB.
DATA_UPLOAD_MAX_MEMORY_SIZE = 50_000_000
MEDIA_ROOT = HOME / data_folder.UPLOADS
STATIC_URL = "/static/"
_plotly = find_spec("plotly")
assert _plotly
assert _plotly.origin
STATICFILES_DIRS = [("plotly", Path(_plotly.origin).parent / "package_data")]
WHITENOISE_USE_FINDERS = True

LOG_FILE = HOME / "logs" / "gridledger.log"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "timed": {"format": "%(asctime)s %(levelname)s %(message)s", "datefmt": "%Y-%m-%d %H:%M:%S"},
        "by_process": {
            "format": "%(asctime)s [%(process)d] %(levelname)s %(message)s",
            "datefmt": "%Y-%m-%d %H:%M:%S%z",
        },
    },
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": "timed", "level": "WARNING"},
        "file": {
            "()": "gridledger.runtime.log_file.SharedFileHandler",
            "formatter": "by_process",
            "path": LOG_FILE,
            "max_bytes": 2_000_000,
            "older_kept": 5,
        },
    },
    "loggers": {
        # A page that was not found or was refused is no failure of the site's.
        "django.request": {"level": "ERROR"},
        "gridledger": {"level": "INFO"},
    },
    "root": {"handlers": ["file", "console"], "level": "WARNING"},
}
