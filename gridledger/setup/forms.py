"""The set-up's forms. The two tables are one form each, with a set of fields for every row."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from functools import cache
from itertools import product
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from core.date_order import DateOrder
from core.searching import search_key
from core.text import name_key
from core.validators import not_negative, positive
from gridledger.roles import DESCRIPTIONS
from gridledger.setup.profile import ZoneMovesError, why_zone_is_fixed
from networks.models import Substation
from outages.forms.base import ActionForm

_TYPED_LINES = 8
_REGIONS = (
    "Africa/",
    "America/",
    "Asia/",
    "Atlantic/",
    "Australia/",
    "Europe/",
    "Indian/",
    "Pacific/",
    "UTC",
)


@cache
def _zones() -> set[str]:
    return {zone for zone in available_timezones() if zone.startswith(_REGIONS)}


class SiteForm(ActionForm):
    name = forms.CharField(
        label=_("Name of the utility"),
        max_length=100,
        widget=forms.TextInput({"dir": "auto"}),
        help_text=_("It stands at the top of the pages and on the printed sheets."),
    )
    time_zone = forms.ChoiceField(label=_("Time zone"))
    date_order = forms.ChoiceField(
        label=_("How do you write the 25th of March 2024?"),
        choices=DateOrder.choices,
        widget=forms.RadioSelect,
    )

    zone_moves = ""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        fixed = why_zone_is_fixed()
        field = self.fields["time_zone"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [(zone, zone.replace("_", " ")) for zone in sorted({settings.TIME_ZONE, *_zones()})]
        field.initial, field.disabled = settings.TIME_ZONE, bool(fixed)
        field.help_text = fixed or _(
            "Days and months begin at its midnight. It is fixed once a month is closed."
        )

    @property
    def accepts_moves(self) -> bool:
        return bool(self.as_sent.get("accept_moves") == self.cleaned_data["time_zone"])

    def refuse(self, error: ValidationError) -> None:
        if isinstance(error, ZoneMovesError):
            self.zone_moves = error.messages[0]
        else:
            super().refuse(error)


class TableForm(ActionForm):
    columns: dict[str, forms.Field]

    def add_rows(self, keys: Iterable[int]) -> None:
        self.keys = list(keys)
        for key in self.keys:
            for column, field in self.columns.items():
                self.fields[f"{column}_{key}"] = deepcopy(field)

    def row(self, key: int) -> dict[str, forms.BoundField]:
        return {name: self[f"{name}_{key}"] for name in self.columns}

    def changed_rows(self) -> dict[int, dict[str, Any]]:
        """The cells that the user changed, by row and column. Saving only these keeps others' changes."""
        changed = set(self.changed_data)
        rows: dict[int, dict[str, Any]] = {}
        for key in self.keys:
            for column, cell in self.row(key).items():
                if cell.name in changed:
                    rows.setdefault(key, {})[column] = self.cleaned_data[cell.name]
        return rows

    def in_row(self, key: int, error: ValidationError) -> ValidationError:
        """The refusal of one row's record, with each message moved to its cell, or else to the first cell."""
        by_cell: dict[str, list[ValidationError]] = {}
        for name, errors in error.update_error_dict({}).items():
            column = name if name in self.columns else next(iter(self.columns))
            by_cell.setdefault(f"{column}_{key}", []).extend(errors)
        return ValidationError(by_cell)


def _text(label: Any, **attributes: str) -> forms.CharField:
    widget = forms.TextInput({"dir": "auto", "autocomplete": "off", **attributes})
    return forms.CharField(label=label, max_length=200, required=False, widget=widget)


class LinesForm(TableForm):
    columns = {
        "name": _text(_("Name")),
        "from_substation": _text(_("From"), list="substations"),
        "to_substation": _text(_("To"), list="substations"),
        "voltage_kv": forms.FloatField(label=_("Voltage (kV)"), required=False, validators=[positive]),
        "length_km": forms.FloatField(label=_("Length (km)"), required=False, validators=[not_negative]),
    }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.add_rows(range(_TYPED_LINES))
        # Each typed name that a search takes for another, with that other.
        self.alike: dict[str, str] = {}
        self.differing = self.data.getlist("differs") if isinstance(self.data, QueryDict) else []

    def query_alike(self, substations: Iterable[str], lines: Iterable[str]) -> None:
        """Refuse names that differ from others only by accents or letter variants, unless they are ticked."""
        errors = self._alike_errors(["from_substation", "to_substation"], substations)
        errors |= self._alike_errors(["name"], lines)
        if errors:
            raise ValidationError(errors)

    def _alike_errors(self, columns: Sequence[str], stored_names: Iterable[str]) -> dict[str, Any]:
        """A question for each cell of these columns that looks like a stored name, or one typed above it."""
        known = {name_key(name): name for name in stored_names}
        by_search_key = {search_key(key): name for key, name in known.items()}
        errors = {}
        for key, column in product(self.keys, columns):
            cell = f"{column}_{key}"
            name = self.cleaned_data[cell]
            if not name or name_key(name) in known:
                continue
            other = by_search_key.setdefault(search_key(name_key(name)), name)
            if name_key(other) == name_key(name):
                continue
            self.alike[name] = other
            if name not in self.differing:
                errors[cell] = _("Is this “%s”?") % other
        return errors

    @property
    def rows(self) -> list[tuple[None, Iterable[forms.BoundField]]]:
        return [(None, self.row(key).values()) for key in self.keys]


class SubstationsForm(TableForm):
    columns = {
        "is_source": forms.BooleanField(label=_("Source"), required=False, show_hidden_initial=True),
        # Their limits are checked where the substation is saved.
        "load_mw": forms.FloatField(label=_("Load (MW)"), required=False, show_hidden_initial=True),
        "latitude": forms.FloatField(label=_("Latitude"), required=False, show_hidden_initial=True),
        "longitude": forms.FloatField(label=_("Longitude"), required=False, show_hidden_initial=True),
    }

    def __init__(self, *arguments: Any, substations: Sequence[Substation], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.initial = {**self.initial, **self.cells_of(substations)}
        self.substations = substations
        self.add_rows(each.pk for each in substations)

    @classmethod
    def cells_of(cls, substations: Sequence[Substation]) -> dict[str, Any]:
        """The stored value of each cell, by the name of its field."""
        cells = {}
        for substation in substations:
            for column in cls.columns:
                cells[f"{column}_{substation.pk}"] = getattr(substation, column)
        return cells

    @property
    def rows(self) -> list[tuple[Substation, Iterable[forms.BoundField]]]:
        return [(each, self.row(each.pk).values()) for each in self.substations]


class PersonForm(UserCreationForm[User]):
    role = forms.ChoiceField(
        label=_("Role"),
        widget=forms.RadioSelect,
        choices=lambda: [(role, f"{role}: {told}") for role, told in DESCRIPTIONS.items()],
    )
    field_order = ["username", "role"]
    use_required_attribute = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, label_suffix="", **options)
        self.fields["username"].help_text = _("What they sign in with, without spaces.")
        self.fields["password1"].help_text = _("At least 8 characters. They can change it after signing in.")
        self.fields["password2"].help_text = ""

    def save(self, commit: bool = True) -> User:
        user = super().save()
        user.groups.add(Group.objects.get_or_create(name=self.cleaned_data["role"])[0])
        return user
