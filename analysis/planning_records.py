"""Saving the site's costs for planning and its own candidate projects, and telling when they change."""

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils.translation import gettext as _

from analysis.models import CandidateProject, LineCost, PlanningCosts
from core.db import writing
from core.history import save_as


def save_costs(costs: PlanningCosts, *, by: User | None) -> None:
    with writing():
        if PlanningCosts.objects.exclude(pk=costs.pk).exists():
            raise ValidationError(_("Someone else has just entered the costs. Open them again."))
        save_as(costs, by)


def save_project(project: CandidateProject, *, by: User | None) -> None:
    with writing():
        save_as(project, by)


def planning_state() -> str:
    """A text that changes whenever the costs or the candidate projects do."""
    latest = []
    for model in (PlanningCosts, LineCost, CandidateProject):
        latest.append(model.history.aggregate(latest=Max("history_id"))["latest"] or 0)
    return ".".join(map(str, latest))
