"""The one door for setting and withdrawing targets."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils.translation import gettext as _

from analysis.models import Target
from core.db import writing
from core.history import attribute, save_as
from outages.models import Cause


def save_target(target: Target, without_causes: Iterable[Cause] = (), *, by: User | None) -> Target:
    """Set or change a target. It keeps its year and indicator, so that its history tells of one thing."""
    with writing():
        unmoved = Target.objects.filter(pk=target.pk, year=target.year, indicator=target.indicator)
        if target.pk and not unmoved.exists():
            raise ValidationError(_("A target keeps its year and its indicator. Add another one instead."))
        save_as(target, by)
        target.without_causes.set(without_causes)
    return target


def withdraw_target(target: Target, *, by: User | None) -> None:
    with writing():
        attribute(target, by)
        target.delete()


def repeat_targets(targets: Iterable[Target], *, by: User | None) -> list[Target]:
    """Copy targets to the year after theirs, unless that year has its own. Returns the new ones."""
    copies = []
    with writing():
        for target in targets:
            if Target.objects.filter(year=target.year + 1, indicator=target.indicator).exists():
                continue
            copy = Target.objects.get(pk=target.pk)
            copy.pk, copy.year, copy._state.adding = None, target.year + 1, True
            copies.append(save_target(copy, target.without_causes.all(), by=by))
    return copies


def targets_state(year: int | None = None) -> int:
    """A number that grows with every change to the targets of this year, or of any. 0 if there was none."""
    changes = Target.history.all()
    if year is not None:
        changes = changes.filter(year=year)
    return int(changes.aggregate(last=Max("history_id"))["last"] or 0)
