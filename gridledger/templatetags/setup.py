"""`{% load setup %}{% setup_checklist %}` shows the checklist until it is done or dismissed."""

from typing import Any

from django import template

from core.models import SiteProfile
from gridledger.setup import checklist

register = template.Library()


@register.inclusion_tag("setup/checklist.html", takes_context=True)
def setup_checklist(context: template.Context, always: bool = False) -> dict[str, Any]:
    user = context["user"]
    if not user.has_perm("core.change_siteprofile"):
        return {}
    if SiteProfile.current().checklist_dismissed and not always:
        return {}
    steps = checklist.steps()
    done = sum(step.is_done for step in steps)
    if done == len(steps) and not always:
        return {}
    return {
        "steps": [(step, user.has_perm(step.permission)) for step in steps],
        "done": done,
        "may_dismiss": not always,
        "request": context["request"],
    }
