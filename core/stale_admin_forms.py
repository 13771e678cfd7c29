"""What the admin does with a change form whose record someone else has saved in the meantime."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import JSONField, QuerySet
from django.forms import FileField, ModelForm
from django.http import HttpRequest, QueryDict
from django.utils.text import Truncator, capfirst
from django.utils.translation import gettext as _

from core.snapshots import StaleFormError, changed_since, fingerprint, read_snapshot, write_snapshot

_QUOTED_CHARACTERS = 200


def stored_values(form: ModelForm[Any]) -> dict[str, Any]:
    """The stored value of all that saving the form could overwrite."""
    values = {}
    # An uploaded file can replace these, though they have no box on the form.
    for model_field in form.instance._meta.concrete_fields:
        if isinstance(model_field, JSONField):
            values[model_field.name] = getattr(form.instance, model_field.name)
    for name, field in form.fields.items():
        if not field.disabled and not isinstance(field, FileField):
            values[name] = form.get_initial_for_field(field, name)
    return values


def refuse_if_stale(request: HttpRequest, form: ModelForm[Any]) -> None:
    """Refuse a valid form if it would overwrite a change that its sender has not seen.

    `request.POST` is then replaced by what the form should show next: what was typed, with the other
    person's values in the fields that the sender left alone.
    """
    seen = read_snapshot(request.POST.get("seen", ""))
    if not seen:
        return
    record = type(form.instance)._base_manager.filter(pk=form.instance.pk).first()
    if record is None:
        raise StaleFormError
    current_form = type(form)(instance=record)
    current = stored_values(current_form)

    merged = request.POST.copy()
    notes = []
    for name in changed_since(seen, current):
        if name not in form.fields:
            label = capfirst(record._meta.get_field(name).verbose_name)
            notes.append(_("They changed “%s”.") % label)
            continue
        sent = fingerprint(form.cleaned_data.get(name))
        if sent == fingerprint(current[name]):
            continue  # Both want the same, as when a form is sent twice.
        field = current_form[name]
        if sent == seen[name]:
            _fill_in(merged, name, field.value())
            notes.append(_("They changed “%s”. The form below now has their value.") % field.label)
        else:
            notes.append(_both_changed(str(field.label), current[name]))
    if not notes:
        return

    if request.FILES:
        notes.append(_("Choose your file again."))
    notes.append(_("Check the form, and save again to keep it so."))
    merged["seen"] = write_snapshot(current)
    request.POST = merged  # type: ignore[assignment]
    raise ValidationError([StaleFormError(), *notes])


def _fill_in(data: QueryDict, name: str, value: object) -> None:
    """Put a value into a form's data as a browser would send it."""
    if value is None or value is False:
        data.pop(name, None)
    elif isinstance(value, list):
        data.setlist(name, [str(each) for each in value])
    else:
        data[name] = str(value)


def _both_changed(label: str, theirs: object) -> str:
    if isinstance(theirs, dict | list | QuerySet) or theirs in (None, ""):
        return _("You both changed “%s”. Saving again replaces theirs with yours.") % label
    message = _("You both changed “%(field)s”. Saving again replaces their “%(value)s” with yours.")
    return message % {"field": label, "value": Truncator(str(theirs)).chars(_QUOTED_CHARACTERS)}
