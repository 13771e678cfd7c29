"""Refusals. A 400 maps fields to messages; every other status has a `code` and a `detail`."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.http import Http404
from django.utils.translation import gettext as _
from rest_framework import exceptions, views
from rest_framework.response import Response

NO_FIELD = "non_field_errors"


class Conflict(exceptions.APIException):
    """The request is well formed, but what is stored stands in its way. `facts` help the client go on."""

    status_code = 409

    def __init__(self, code: str, *sentences: str, **facts: object) -> None:
        super().__init__(" ".join(sentences), code)
        self.facts = facts


def answer(error: Exception, context: dict[str, Any]) -> Response | None:
    """None leaves a failure of the site itself to `gridledger.runtime.error_page`."""
    error = _translated(error)
    response = views.exception_handler(error, context)
    if response is None or not isinstance(error, exceptions.APIException):
        return None
    if response.status_code == 400:
        response.data = {}
        for field, message in _flattened(error.detail):
            response.data.setdefault(field or NO_FIELD, []).append(message)
    else:
        response.data = {"code": error.get_codes(), "detail": error.detail, **getattr(error, "facts", {})}
    return response


def by_field(error: ValidationError) -> dict[str, list[str]]:
    return error.message_dict if hasattr(error, "error_dict") else {NO_FIELD: error.messages}


def _translated(error: Exception) -> Exception:
    if isinstance(error, Http404):
        return exceptions.NotFound(_("There is no such record."))
    if isinstance(error, PermissionDenied):
        return exceptions.PermissionDenied(*error.args)
    if not isinstance(error, ValidationError):
        return error
    code = getattr(error, "code", "")
    if code in ("closed", "undone"):
        return Conflict(code, *error.messages)
    return exceptions.ValidationError(by_field(error))


def _flattened(detail: object, field: str = "") -> Iterator[tuple[str, str]]:
    """A field within a field is named with a dot: `parameters.start`."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            is_name = isinstance(key, str) and key not in (NO_FIELD, NON_FIELD_ERRORS)
            yield from _flattened(inner, ".".join(filter(None, [field, key])) if is_name else field)
    elif isinstance(detail, list):
        for inner in detail:
            yield from _flattened(inner, field)
    else:
        yield field, str(detail)
