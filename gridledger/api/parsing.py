"""Reading a request's JSON, and refusing what no database could keep."""

import json
import math
import re
from typing import IO, Any

from django.utils.translation import gettext as _
from rest_framework.exceptions import APIException, ParseError, ValidationError
from rest_framework.parsers import BaseParser

MAX_BODY_MB = 10
_MAX_DEPTH = 20
_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")


class TooLarge(APIException):
    status_code = 413
    default_code = "too_large"


class JSONBody(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(MAX_BODY_MB * 2**20 + 1)
        if len(body) > MAX_BODY_MB * 2**20:
            raise TooLarge(_("A request may hold at most %d MB.") % MAX_BODY_MB)
        try:
            data = json.loads(body)
        except (ValueError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %s.") % error) from error
        if not isinstance(data, dict) or not _is_sound(list(data)):
            raise ParseError(_("The body must be a JSON object with the names of fields as its keys."))
        message = _("This holds a number that is not finite or a broken character, or is nested too deeply.")
        errors = {name: message for name, value in data.items() if not _is_sound(value)}
        if errors:
            raise ValidationError(errors)
        return data


def _is_sound(value: object, depth: int = 0) -> bool:
    """Whether a JSON value holds only finite numbers and storable text, and is not nested too deeply."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return depth < _MAX_DEPTH and all(_is_sound(each, depth + 1) for each in value)
    if isinstance(value, str):
        return not _NOT_TEXT.search(value)
    return not isinstance(value, float) or math.isfinite(value)
