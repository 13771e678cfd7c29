from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from analysis.inputs.register_copy import PERMISSIONS, copy_register
from core.admin import refuse, user_of


@permission_required(PERMISSIONS, raise_exception=True)
@require_POST
def copy(request: HttpRequest) -> HttpResponse:
    try:
        model = copy_register(by=user_of(request))
    except ValidationError as refusal:
        return refuse(request, refusal, reverse("admin:networks_networkmodel_changelist"))
    message = _(
        "This is a copy of the register. Change it as you like, then run one analysis on both, "
        "and choose “Compare with another run”."
    )
    messages.success(request, message)
    return redirect("admin:networks_networkmodel_change", model.pk)
