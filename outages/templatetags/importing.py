import re
from datetime import date

from django import template
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from outages.importing.browser.forms import OptionsForm

register = template.Library()
_OPTION = re.compile(r"--([a-z-]+)(?: “[^”]*”| \w+=HEADER(?:\+HEADER)?)?")
_QUOTED_RIGHT_TO_LEFT = re.compile(r"“([^“”]*[\u0590-\u08ff][^“”]*)”")
_ISOLATED = "“\u2068\\1\u2069”"  # Without these marks, two such quotations in a sentence swap places.


@register.filter
def in_browser(message: str) -> str:
    """A message names the command's options. On a page, it names the fields that stand for them."""
    labels = {name.replace("_", "-"): field.label for name, field in OptionsForm.base_fields.items()}
    labels |= {"column": _("The sheet"), "value": _("Words"), "sheet": labels["sheets"]}
    text = str(message).replace("--column ignore=HEADER", _("“Not read”"))
    text = _QUOTED_RIGHT_TO_LEFT.sub(_ISOLATED, text)
    return _OPTION.sub(lambda found: f"“{labels[found[1]]}”" if found[1] in labels else found[0], text)


@register.filter
def month_named(value: str) -> str:
    """A stored date with its month's name, so that a swap of day and month shows."""
    try:
        return (
            date_format(date.fromisoformat(value[:10]), "j M Y") + value[10:] if value[4:5] == "-" else value
        )
    except ValueError:
        return value


@register.filter
def beside(cells: list[object], columns: list[object]) -> list[tuple[object, object]]:
    """Pair each cell of a row with its column."""
    return list(zip(cells, columns, strict=True))
