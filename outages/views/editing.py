"""Editing a record that someone else may be editing too."""

from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse

from outages.forms.base import ActionForm
from outages.forms.clock import Reading
from outages.models import Outage, Plan
from outages.views.base import ActionView
from outages.views.history import revisions


class EditView(ActionView[ActionForm]):
    @property
    def subject(self) -> Outage | Plan:
        raise NotImplementedError

    def get_initial(self) -> dict[str, Any]:
        return {field.name: getattr(self.subject, field.name) for field in self.subject._meta.fields}

    def refused(self, form: ActionForm, error: ValidationError) -> HttpResponse:
        """After a collision, show the other's changes and take them over where this user changed nothing."""
        if getattr(error, "code", None) != "stale":
            return super().refused(form, error)
        current, version_seen = self.subject, form.cleaned_data["version"]
        current.refresh_from_db()
        seen = current.history.filter(version=version_seen).first()
        for name, value in form.values.items():
            if seen and _same(getattr(seen, name, None), value):
                theirs = getattr(current, name)
                form.write(name, Reading.of(theirs) if isinstance(theirs, datetime) else theirs)
        form.write("version", current.version)
        missed = revisions(current, after_version=version_seen)
        return self.render_to_response(self.get_context_data(form=form, collided=True, missed=missed))


def _same(stored: object, typed: object) -> bool:
    return stored == typed or (isinstance(stored, str) and stored.replace("\r\n", "\n").strip() == typed)
