"""What a user sees when the site itself fails. It reads no database, since that may be what failed."""

import sys
from http import HTTPStatus

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from core.db import is_busy
from core.errors import explain_failure, is_disk_error
from gridledger.runtime.busy_database import busy_response


def server_error(request: HttpRequest) -> HttpResponse:
    error = sys.exception()
    if is_busy(error):
        return busy_response(request)
    if error and is_disk_error(error):
        status, reason = HTTPStatus.INSUFFICIENT_STORAGE, explain_failure(error)
    elif isinstance(error, OperationalError | InterfaceError):
        status, reason = HTTPStatus.SERVICE_UNAVAILABLE, _("The database does not answer. Try again shortly.")
    else:
        status, reason = HTTPStatus.INTERNAL_SERVER_ERROR, _("An unexpected error occurred, and was logged.")
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": reason}, status=status)
    context = {"reason": reason, "was_sending": request.method == "POST"}
    return HttpResponse(render_to_string("gridledger/failure.html", context), status=status)
