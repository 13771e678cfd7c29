import random
from dataclasses import replace
from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db.models import Q

from core.periods import month_of
from networks.register import save_line
from outages.closing import close_month
from outages.models import Cause, Change, Outage
from outages.statistics.figures import LogScope
from outages.statistics.invalidation import mark_stale
from outages.statistics.summaries import refresh
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


@pytest.fixture
def sections():
    lines = [make_line(f"{end} - Tee", ends=(end, "Tee"), part_of="ABC") for end in "ABC"]
    cover("2021")
    return lines


def add_row(section, start, end):
    """A row for this section alone, as an old log may have it. An entry would add those of the others."""
    Outage.objects.create(line=section, kind="forced", start=start, end=end, first_line_id=section.pk)
    mark_stale([section.pk], month_of(start), month_of(end))


def year(lines, **options):
    return LogScope([line.pk for line in lines], date(2021, 1, 1), date(2021, 12, 1), **options)


def column(scope, name="outages", kind="forced"):
    figures = scope.figures("total")
    return figures[figures.kind == kind][name].tolist()


@pytest.mark.parametrize("seed", range(2))
def test_each_trip_counts_once_whichever_sections_have_rows(sections, seed):
    draw, hours = random.Random(seed), 0
    for day in draw.sample(range(0, 360, 2), 19):
        trip, spans = at("2021-01-01 10:00") + timedelta(days=day), []
        for section in draw.sample(sections, draw.randint(1, 3)):
            start = trip + timedelta(seconds=draw.randint(0, 60))
            spans.append((start, start + timedelta(minutes=draw.choice([0, 5, 600]))))
            add_row(section, *spans[-1])
        hours += (max(end for _start, end in spans) - min(spans)[0]) / timedelta(hours=1)
    for _stored in range(2):
        assert column(year(sections)) == [19, 0, 0]
        assert column(year(sections[:1]), "outage_hours") == [pytest.approx(hours)]
        assert column(year(sections[1:]), "exposure_hours") == [8760, 8760]
        assert len(year(sections).outages("event", "cause_id")) == 19
        refresh([line.pk for line in sections])


def test_stored_summaries_follow_a_row_of_another_section_and_a_parting(sections):
    ids = [line.pk for line in sections]
    add_row(sections[0], at("2021-01-31 23:00"), at("2021-02-01 01:00"))
    refresh(ids)
    add_row(sections[2], at("2021-02-01 00:30"), at("2021-02-01 04:00"))
    assert column(year(sections), "duration_hours") == [5, 0, 0]
    assert column(replace(year(sections), first=date(2021, 2, 1))) == [0, 0, 0]
    refresh(ids)
    sections[2].part_of = ""
    save_line(sections[2], by=None)
    assert column(year(sections), "duration_hours") == [2, 0, 3.5]


def test_two_trips_in_one_minute_are_two_and_a_filter_takes_a_whole_outage(sections):
    for section in sections:
        add_row(section, at("2021-03-01 10:00:00"), at("2021-03-01 10:00:01"))
        add_row(section, at("2021-03-01 10:00:30"), at("2021-03-01 11:00:00"))
    second = Outage.objects.filter(line=sections[1], start=at("2021-03-01 10:00:30"))
    second.update(cause=Cause.objects.get(name="Fire"))
    assert column(year(sections)) == [2, 0, 0]
    assert column(year(sections, leave_out=Q(cause__name="Fire"))) == [1, 0, 0]


def test_work_stays_with_its_section_unless_the_whole_circuit_is_asked_for(sections):
    make_outage(sections[1], "2021-03-01 08:00", "2021-03-01 12:00", kind="scheduled")
    make_outage(sections[2], "2021-03-01 10:00", "2021-03-01 14:00", kind="scheduled")
    refresh([line.pk for line in sections])
    assert column(year(sections), kind="scheduled") == [0, 1, 1]
    whole = year(sections[:1], whole_circuits=True)
    assert (column(whole, kind="scheduled"), column(whole, "outage_hours", "scheduled")) == ([1], [6])


def test_totals_of_several_sections_count_once(sections):
    make_total(sections[1], "2021", 19)
    make_total(sections[2], "2021", 19)
    assert column(year(sections)) == [19, 0, 0]


def test_a_closed_month_lets_blanks_be_filled_in_and_keeps_what_is_known():
    one, other, alone = make_line("One"), make_line("Other"), make_line("Alone")
    cover("2021")
    close_month(date(2021, 3, 1), by=None)
    one.length_km, one.voltage_kv = 10, 132
    save_line(one, by=None)
    assert Change.objects.filter(first_month=date(2021, 3, 1), last_month=date(2021, 3, 1)).exists()
    for line in (one, other):
        line.part_of = "Both"
        save_line(line, by=None)
    for name, value in [("length_km", 11), ("voltage_kv", None), ("part_of", "")]:
        one.refresh_from_db()
        setattr(one, name, value)
        with pytest.raises(ValidationError, match="March 2021 is closed"):
            save_line(one, by=None)
    alone.asset_type = "breaker"
    with pytest.raises(ValidationError, match="rest on the type of Alone"):
        save_line(alone, by=None)
