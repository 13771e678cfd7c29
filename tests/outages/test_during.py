from datetime import UTC, timedelta
from itertools import product

import pytest

from outages.models import Outage
from tests.factories import at, make_line

WEEK_S = 7 * 86_400


@pytest.mark.parametrize("length_s", [0, 86_400])
@pytest.mark.parametrize("day", ["2021-03-29", "2021-11-01"], ids=["clock set forward", "clock set back"])
def test_a_period_finds_each_outage_that_reaches_into_it(db, day, length_s):
    line, begin = make_line(), at(day)
    landmarks_s = [-400 * 86_400, -WEEK_S - 3600, -WEEK_S, -WEEK_S + 3600, 0, 86_400]
    offsets_s = [landmark + step for landmark in landmarks_s for step in (-1, 0, 1)]
    spans = [
        (start, end) for start, end in product(offsets_s, [*offsets_s, None]) if end is None or end >= start
    ]

    def instant(offset_s):
        return None if offset_s is None else begin.astimezone(UTC) + timedelta(seconds=offset_s)

    stored = Outage.stored.bulk_create(
        Outage(line=line, kind="forced", start=instant(start), end=instant(end), first_line_id=line.pk)
        for start, end in spans
    )
    expected = [
        outage.pk
        for outage, (start, end) in zip(stored, spans, strict=True)
        if start < length_s and (start >= 0 or end is None or end > 0)
    ]
    found = Outage.objects.valid().during(begin, instant(length_s))
    assert sorted(found.values_list("pk", flat=True)) == expected
