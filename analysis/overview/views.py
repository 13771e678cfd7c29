from typing import Any

from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from analysis.models import Overview
from analysis.overview import gaps, refreshing
from core.admin import user_of


def page_context(request: HttpRequest) -> dict[str, Any]:
    """What the workbench's home shows of the overview. No study is run or opened here."""
    if not request.user.has_perm("analysis.view_run"):
        return {}
    latest, edition = Overview.objects.first(), refreshing.latest_done()
    content = edition.content if edition else {}
    lacking = list(gaps.of_the_register())
    for stored in content.get("gaps", []):
        lacking.append(gaps.Gap(**stored))
    return {
        "overview": content,
        "edition": edition,
        "latest": latest,
        "is_outdated": edition and not refreshing.is_current(edition),
        "due_at": refreshing.due_at(latest),
        "gaps": [(gap, request.user.has_perm(gap.permission)) for gap in lacking],
    }


@permission_required("analysis.add_run", raise_exception=True)
@require_POST
def refresh(request: HttpRequest) -> HttpResponse:
    refreshing.refresh(by=user_of(request))
    return redirect("admin:index")
