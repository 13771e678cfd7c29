"""What the forms that read a file share."""

from pathlib import Path
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext_lazy as _

from networks.formats.files import check_size

READING_FIELDSET: tuple[Any, Any] = (
    _("If a table can be read in two ways"),
    {"fields": ["encoding", "decimal"], "classes": ["collapse"]},
)


class ReadingForm(forms.Form):
    encoding = forms.CharField(label=_("Encoding"), required=False, help_text=_("Such as cp1256."))
    decimal = forms.ChoiceField(
        label=_("Decimal mark"),
        required=False,
        choices=[("", _("As the file shows")), (".", _("Point")), (",", _("Comma"))],
    )


def saved(upload: UploadedFile[bytes], folder: str, stem: str) -> Path:
    """Write an upload into a folder, under a name of ours with its own ending, and give its path."""
    check_size(upload.size or 0)
    place = Path(folder, stem + Path(upload.name or "").suffix[:10])
    place.write_bytes(upload.read())
    return place
