"""The one way to refuse: Django's ValidationError, with a message that names the cause."""

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError


def explain(error: ValidationError) -> str:
    """The messages as plain lines, each after the name of its field."""
    by_field = error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
    return "\n".join(
        message if field == NON_FIELD_ERRORS else f"{field}: {message}"
        for field, messages in by_field.items()
        for message in messages
    )
