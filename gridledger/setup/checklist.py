"""What a new site still lacks. A step is done when its data are there, through whichever door they came."""

from typing import NamedTuple

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from core.models import SiteProfile
from networks.models import Line, Substation


class Step(NamedTuple):
    name: str
    title: str
    purpose: str
    permission: str
    is_done: bool

    @property
    def route(self) -> str:
        return f"setup_{self.name}"


def steps() -> list[Step]:
    profile, substations = SiteProfile.current(), Substation.objects
    return [
        Step(
            "site",
            _("Name, time zone and dates"),
            _("Every time in the log is read by these."),
            "core.change_siteprofile",
            bool(profile.name and profile.date_order),
        ),
        Step(
            "lines",
            _("Lines"),
            _("Import them from a spreadsheet, or type them."),
            "networks.add_line",
            Line.objects.exists(),
        ),
        Step(
            "substations",
            _("Sources and loads"),
            _("With these, the board warns when supply is at risk."),
            "networks.change_substation",
            substations.sources().exists() and substations.filter(load_mw__gt=0).exists(),
        ),
        Step(
            "people",
            _("People"),
            _("Each gets a role, and their entries carry their name."),
            "auth.add_user",
            User.objects.filter(is_active=True, is_superuser=False, groups__isnull=False).exists(),
        ),
    ]
