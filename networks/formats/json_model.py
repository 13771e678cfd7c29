"""Models as JSON text."""

import json
from collections import Counter
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted

from .definition import Definition, clean_definition


def read_json(text: str) -> Definition:
    try:
        return clean_definition(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        message = _("This is not valid JSON, at line %(line)d, column %(column)d: %(cause)s.")
        raise ValidationError(
            message % {"line": error.lineno, "column": error.colno, "cause": error.msg}
        ) from None
    except (RecursionError, ValueError):
        raise ValidationError(
            _("The JSON is nested too deeply, or holds a number that is too long.")
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Left alone, the parser would keep the last of two values in silence."""
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _count)] = Counter(key for key, _value in pairs).most_common(1)
        where = _("Component %s") % quoted(found["id"]) if "id" in found else _("The model")
        raise ValidationError(f"{where}: " + _("%s is given twice.") % quoted(key))
    return found


def write_json(model: Definition) -> str:
    """The model as JSON with a line for each component, path list and region: easy to edit and to compare."""
    entries = [f"  {_dump(key)}: {_laid_out(key, value)}" for key, value in model.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _laid_out(key: str, value: Any) -> str:
    if key in ("components", "generators", "teed_circuits", "common_modes", "candidates"):
        return "[\n    " + ",\n    ".join(map(_dump, value)) + "\n  ]"
    if key in ("paths", "regions", "coordinates", "buses"):
        items = [f"{_dump(name)}: {_dump(item)}" for name, item in value.items()]
        return "{\n    " + ",\n    ".join(items) + "\n  }"
    return _dump(value)


def _dump(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
