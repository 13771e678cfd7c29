"""How a year can stand against a target."""

from django.db import models
from django.utils.translation import gettext_lazy as _


class Verdict(models.TextChoices):
    MISSED = "missed", _("Missed")
    OFF_COURSE = "off_course", _("Heading for a miss")
    ON_COURSE = "on_course", _("On course")
    MET = "met", _("Met")
    # The figure is within its target, but something is missing that could take it past.
    UNPROVEN = "unproven", _("Within it, on an incomplete record")
    TOO_EARLY = "too_early", _("Too early to tell")
    NO_RECORD = "no_record", _("No figure")
