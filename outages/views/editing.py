"""Changing a record that someone else may be changing too."""

from collections.abc import Sequence
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Model
from django.http import HttpResponse

from core.db import writing
from core.snapshots import (
    Snapshot,
    StaleFormError,
    changed_since,
    fingerprint,
    read_snapshot,
    take_snapshot,
    write_snapshot,
)
from outages.forms.lines import whole_numbers
from outages.models import Interruption, Outage, Plan
from outages.views.base import ActionView, Form
from outages.views.history import Revision, revisions


class EditView(ActionView[Form]):
    """A form that never overwrites unseen what someone else saved while it was open.

    A stale form comes back with the other person's changes, to be checked and sent again.
    """

    def stored_values(self) -> dict[str, Any]:
        """The values that the form shows or may overwrite, by name."""
        raise NotImplementedError

    def forget_records(self) -> None:
        """Drop the records that the view has read, so that `stored_values` reads them anew."""

    def matters(self, name: str, form: Form) -> bool:
        """Whether someone else's change to this value should stop the form."""
        return True

    def missed_revisions(self, seen: Snapshot) -> Sequence[Revision]:
        """The changes that others have made since the snapshot, for a record that has a history to show."""
        return ()

    def seen_by(self, form: Form) -> Snapshot:
        return read_snapshot(form.cleaned_data["seen"])

    def get_form_kwargs(self) -> dict[str, Any]:
        options = super().get_form_kwargs()
        options["initial"]["seen"] = write_snapshot(self.stored_values())
        return options

    def perform(self, form: Form, by: User) -> str:
        with writing():
            before = self._values_now()
            changed = changed_since(self.seen_by(form), before)
            is_stale = any(self.matters(name, form) for name in changed)
            news = self.act(form, by)
            # A stale form that changes nothing, as when it is sent twice, does no harm.
            if is_stale and self._values_now() != before:
                raise StaleFormError
        return news

    def refused(self, form: Form, error: ValidationError) -> HttpResponse:
        if getattr(error, "code", None) != "stale":
            return super().refused(form, error)
        seen = self.seen_by(form)
        current = self._values_now()
        replaced = []
        for name in changed_since(seen, current):
            if name not in form.values:
                continue
            sent = fingerprint(form.values[name])
            if sent == seen[name]:  # This user left the field alone, so the other's value is taken over.
                form.write(name, current[name])
            elif sent != fingerprint(current[name]):
                replaced.append((form[name].label, current[name]))
        form.write("seen", write_snapshot(current))
        if "version" in form.fields:
            form.write("version", current["version"])
        missed = self.missed_revisions(seen)
        context = self.get_context_data(form=form, collided=True, missed=missed, replaced=replaced)
        return self.render_to_response(context)

    def _values_now(self) -> dict[str, Any]:
        self.forget_records()
        return self.stored_values()


def values_of(record: Model) -> dict[str, Any]:
    """The values of an outage's or a plan's fields, by name, with the id in place of a related record."""
    values = {}
    for field in record._meta.fields:
        if field.editable or field.name == "version":
            values[field.name] = getattr(record, field.attname)
    return values


def initial_values(record: Outage | Plan | Interruption) -> dict[str, Any]:
    """What a form that edits the record is opened with."""
    return {field.name: getattr(record, field.name) for field in record._meta.fields}


def snapshot_of_version(record: Outage | Plan | Interruption, version: int) -> Snapshot:
    """The record as it was in this version, for a form that was sent with a version and no snapshot."""
    earlier = record.history.filter(version=version).first()
    if earlier is None:
        return take_snapshot({"version": version})
    return take_snapshot(values_of(earlier.instance))


def revisions_since(record: Outage | Plan | Interruption, version_seen: str) -> list[Revision]:
    """The record's changes after the version that a snapshot names."""
    versions = whole_numbers([version_seen]) or [0]
    return revisions(record, after_version=versions[0])
