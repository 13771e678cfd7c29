import gc

from django.apps import AppConfig, apps
from django.contrib.admin import apps as admin_apps
from django.core.signals import request_started
from django.db.models.signals import post_migrate, pre_save


class GridLedgerConfig(AppConfig):
    name = "gridledger"
    default = True

    def ready(self) -> None:
        import gridledger.celery  # noqa: F401 (it makes itself the default application)
        from gridledger.accounts.access import end_access_if_switched
        from gridledger.roles import create_roles
        from gridledger.runtime import live_time_zone

        # With Python's default, needless full collections stall a page or an import for 0.1 s at a time.
        gc.set_threshold(20_000)
        request_started.connect(live_time_zone.follow)
        pre_save.connect(end_access_if_switched, sender="auth.User")
        # By the time of auth's signal, the apps listed before it have their permissions.
        post_migrate.connect(create_roles, sender=apps.get_app_config("auth"))


class AdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "gridledger.admin_site.Site"
