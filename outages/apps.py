from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class OutagesConfig(AppConfig):
    name = "outages"
    verbose_name = _("Outage log")

    def ready(self) -> None:
        from networks import register
        from outages import causes, log, merging_lines, uncounted
        from outages.statistics import invalidation
        from outages.supply import interruptions, points

        register.guards.append(invalidation.changing_register)
        register.guards.append(points.following_substations)
        register.on_merge.append(merging_lines.move_records)
        register.line_checks.append(uncounted.service_warning)
        log.on_correction.append(interruptions.follow_cause)
        post_migrate.connect(causes.start_list, sender=self)
