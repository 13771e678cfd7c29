"""Whether a site's plans need approval, and what follows from that. `outages.plans` applies these rules."""

from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.models import SiteProfile
from core.site_dates import time_text
from outages.models import Plan

# Switching is often some hours early or late. A day off, the load and the other outages are different ones.
FAR_FROM_PLANNED = timedelta(hours=24)


def is_required() -> bool:
    return SiteProfile.current().requires_approval


def set_required(required: bool, *, by: User | None) -> None:
    """Turn approval on or off. Plans that are already stored stay as they are."""
    with writing():
        profile = SiteProfile.current()
        if profile.requires_approval != required:
            profile.requires_approval = required
            save_as(profile, by)


def approval_of_entry(by: User | None) -> str:
    """The approval that a plan has when this user sets its lines or times. An approver needs no other."""
    if not is_required():
        return ""
    if by and by.has_perm("outages.approve_plan"):
        return Plan.Approval.APPROVED
    return Plan.Approval.REQUESTED


def objections_to_start(plan: Plan, at: datetime) -> list[str]:
    """Why starting the work at this time needs a reason, in sentences. Empty if it needs none."""
    if not is_required():
        return []
    objections = []
    if plan.approval == Plan.Approval.REQUESTED:
        objections.append(_("This work is not approved yet."))
    elif plan.approval == Plan.Approval.REFUSED:
        objections.append(_("This work was refused."))
    if abs(at - plan.start) > FAR_FROM_PLANNED:
        objections.append(_("It is planned for %s, more than a day from this start.") % time_text(plan.start))
    return objections
