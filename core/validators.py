import math
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.periods import FIRST_MONTH, LAST_MONTH


def positive(value: float) -> None:
    if not 0 < value < math.inf:
        raise ValidationError(_("Must be a number above 0."))


def not_negative(value: float) -> None:
    if not 0 <= value < math.inf:
        raise ValidationError(_("Must be 0 or more."))


def not_zero(value: float) -> None:
    if not 0 < abs(value) < math.inf:
        raise ValidationError(_("Must be a number other than 0. Leave it empty if it is not known."))


def plausible_date(value: date) -> None:
    if not FIRST_MONTH.year <= value.year <= LAST_MONTH.year:
        message = _("The year must lie between %(first)d and %(last)d.")
        raise ValidationError(message % {"first": FIRST_MONTH.year, "last": LAST_MONTH.year})
