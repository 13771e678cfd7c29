"""Form fields for periods, and for records that are given by name."""

from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from core.date_order import in_order, year_first
from core.models import SiteProfile
from core.periods import parse_period
from core.site_dates import day_text
from core.text import did_you_mean, fold, name_key


class DayField(forms.DateField):
    """Takes a date in the site's order, or with the year first."""

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, date):
            return day_text(value)
        return value

    def to_python(self, value: Any) -> date | None:
        if not (value and isinstance(value, str)):
            return super().to_python(value)
        order = SiteProfile.current().date_order
        try:
            return super().to_python(fold(year_first(value, order)))
        except ValidationError:
            message = _("Type the date as %s.") % in_order("2024-03-25", order)
            raise ValidationError(message, code="invalid") from None


class MonthField(forms.CharField):
    """Takes 1999 or 1999-04. A year means its first month, or its last if `closing`."""

    def __init__(self, *, closing: bool = False, **options: Any) -> None:
        self.closing = closing
        super().__init__(**options)
        self.widget.attrs.setdefault("placeholder", "YYYY-MM")

    def prepare_value(self, value: Any) -> Any:
        return f"{value:%Y-%m}" if isinstance(value, date) else value

    def clean(self, value: Any) -> date | None:
        text = super().clean(value)
        return parse_period(text)[self.closing] if text else None


def _by_name(records: QuerySet[Any], names: list[str]) -> list[Any]:
    known = {name: record for record in records for name in getattr(record, "names", [record.name])}
    by_key = {name_key(name): record for name, record in known.items()}
    for name in names:
        if name_key(name) not in by_key:
            message = _("There is no %(kind)s “%(name)s”.") % {
                "kind": records.model._meta.verbose_name,
                "name": name,
            }
            raise ValidationError(message + did_you_mean(name, known))
    return list(dict.fromkeys(by_key[name_key(name)] for name in names))


class NameField(forms.ModelChoiceField[Any]):
    """One record under any of its names."""

    def __init__(self, queryset: QuerySet[Any], **options: Any) -> None:
        super().__init__(queryset, to_field_name="name", **options)

    def to_python(self, value: Any) -> Any:
        assert self.queryset is not None
        return _by_name(self.queryset, [value])[0] if value else None


class NamesField(forms.ModelMultipleChoiceField[Any]):
    """A list of records, each under any of its names."""

    def __init__(self, queryset: QuerySet[Any], **options: Any) -> None:
        super().__init__(queryset, to_field_name="name", **options)

    def clean(self, value: Any) -> Any:
        assert self.queryset is not None
        return _by_name(self.queryset, value) if value else list(super().clean(value))
