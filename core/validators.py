import math
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.periods import FIRST_MONTH, LAST_MONTH

# No load, rating, length or energy of any grid comes near this, and sums of larger ones could overflow.
LARGEST_FIGURE = 1e9


def positive(value: float) -> None:
    if not value > 0:
        raise ValidationError(_("Must be a number above 0."))
    _check_size(value)


def not_negative(value: float) -> None:
    if not value >= 0:
        raise ValidationError(_("Must be 0 or more."))
    _check_size(value)


def not_zero(value: float) -> None:
    if not abs(value) > 0:
        raise ValidationError(_("Must be a number other than 0. Leave it empty if it is not known."))
    _check_size(value)


def finite(value: float) -> None:
    if math.isnan(value):
        raise ValidationError(_("Must be a number."))
    _check_size(value)


def _check_size(value: float) -> None:
    if abs(value) >= LARGEST_FIGURE:
        raise ValidationError(_("This number is too large to be true. Check it and its unit."))


def plausible_date(value: date) -> None:
    if not FIRST_MONTH.year <= value.year <= LAST_MONTH.year:
        message = _("The year must lie between %(first)d and %(last)d.")
        raise ValidationError(message % {"first": FIRST_MONTH.year, "last": LAST_MONTH.year})
