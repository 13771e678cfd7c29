"""Invented targets for last year and this one."""

from django.contrib.auth.models import User

from analysis.models import Indicator, Target
from analysis.models.targets import OF_INTERRUPTIONS
from analysis.targets.setting import save_target
from core.periods import this_month
from gridledger.demo import grid
from outages.models import Reason

_LIMITS = {
    Indicator.T_SAIFI: 1.5,
    Indicator.T_SAIDI: 180,
    Indicator.ENS: 600,
    Indicator.FORCED_RATE: 8.5,
    Indicator.AVAILABILITY: 99.7,
}
_EXCLUDED = [Reason.LOAD_SHEDDING.value, Reason.CUSTOMER.value]


def build() -> None:
    if not grid.is_there():
        return
    supervisor = User.objects.get(username="supervisor")
    for year in (this_month().year - 1, this_month().year):
        # The history also holds the targets that a visitor has withdrawn.
        if Target.history.filter(year=year).exists():
            continue
        for indicator, limit in _LIMITS.items():
            target = Target(year=year, indicator=indicator, limit=limit, note="Invented for the demo.")
            if indicator in OF_INTERRUPTIONS:
                target.without_reasons = _EXCLUDED
            save_target(target, by=supervisor)
