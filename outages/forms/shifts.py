"""Signing, handing over, closing, and giving reasons."""

from django import forms
from django.utils.translation import gettext_lazy as _

from outages.forms.base import ActionForm, NotesField


class ReasonForm(ActionForm):
    reason = NotesField(label=_("Reason"), rows=2, error_messages={"required": _("Give a reason.")})


class HandoverForm(ActionForm):
    text = NotesField(label=_("What the next shift should know"), rows=5)


class SignForm(ActionForm):
    checksum = forms.IntegerField(widget=forms.HiddenInput)
