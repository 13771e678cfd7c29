from datetime import datetime
from typing import TYPE_CHECKING

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from outages.supply.cut_offs import CutOff


class AnalysisConfig(AppConfig):
    name = "analysis"
    verbose_name = _("Analyses")

    def ready(self) -> None:
        from outages.supply import cut_offs

        cut_offs.finders.append(_find_cut_offs)


def _find_cut_offs(begin: datetime, finish: datetime) -> list["CutOff"]:
    """Load the network's code only when a page asks for it."""
    from analysis.risk.cut_offs import find_cut_offs

    return find_cut_offs(begin, finish)
