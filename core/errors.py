"""The one way to refuse: Django's ValidationError, with a message that names the cause."""

import errno

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import Error as DatabaseError
from django.utils.translation import gettext as _

from core.db import busy_message, is_busy


def explain(error: ValidationError) -> str:
    """Return an error's messages as plain lines, each after the name of its field."""
    by_field = error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
    return "\n".join(
        message if field == NON_FIELD_ERRORS else f"{field}: {message}"
        for field, messages in by_field.items()
        for message in messages
    )


def is_disk_error(error: BaseException) -> bool:
    """Say whether an error means a full disk. SQLite may report that as an I/O error."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return any(words in str(error) for words in ("disk is full", "disk I/O error", "No space left"))


def explain_failure(error: BaseException) -> str:
    """Put into plain words a failure of the machine or the program, as opposed to bad input."""
    text = str(error).strip()
    if is_disk_error(error):
        return _("The disk is full or failing, so nothing was saved. Free some space and try again.")
    if is_busy(error):
        return busy_message()
    if "no such table" in text or ("relation" in text and "does not exist" in text):
        return _("The database is not set up or not up to date. Run the command `migrate` first.")
    if isinstance(error, MemoryError):
        return _("The machine ran out of memory.")
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, DatabaseError):
        return _("The database failed: %s") % text
    return _("An unexpected error occurred: %s") % f"{type(error).__name__}: {text}"
