from datetime import date

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from core.periods import month_range, parse_period, period_label

months = st.dates(date(1900, 1, 1), date(2199, 12, 31)).map(lambda day: day.replace(day=1))


@given(months, months)
def test_a_printed_period_reads_back(one, other):
    first, last = sorted([one, other])
    assert parse_period(period_label(first, last)) == (first, last)
    assert month_range(first, last)[-1] == last


@pytest.mark.parametrize(
    "text", ["", "99", "1999-13", "1999-00", "0001", "2000..1999", "1999..", "1999-04-01"]
)
def test_a_faulty_period_is_refused(text):
    with pytest.raises(ValidationError):
        parse_period(text)
