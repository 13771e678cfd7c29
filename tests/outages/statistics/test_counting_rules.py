"""Any sequence of edits, against the slow reference and against a rebuild."""

from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from django.test import override_settings
from hypothesis import given, settings
from hypothesis import strategies as st

from core.periods import month_range
from networks import register
from networks.models import Line
from outages import coverage, log
from outages.models import Coverage, MonthlySummary, Outage, YearlySummary
from outages.statistics import counting_rules
from outages.statistics.figures import LogScope, pool
from outages.statistics.monthly_sums import COLUMNS
from outages.statistics.summaries import aggregate
from tests.factories import cover, make_line, make_outage, make_total
from tests.outages import reference

FIRST, LAST = date(2015, 1, 1), date(2017, 12, 1)
# Havana repeated the midnight that began November 2015. Asunción skipped the one that began October 2017.
ZONES = ["Europe/Berlin", "America/Havana", "America/Asuncion", "Australia/Lord_Howe"]
LANDMARKS = ["2015-11-01", "2016-01-01", "2016-02-29", "2016-03-27", "2016-10-30", "2017-01-01", "2017-10-01"]
MEASURES = ["outages", "momentary", "ended", "duration_hours", "outage_hours", "exposure_hours"]

instants = st.builds(
    lambda day, half_hours, seconds: (
        datetime.fromisoformat(day).replace(tzinfo=UTC) + timedelta(minutes=30 * half_hours, seconds=seconds)
    ),
    st.sampled_from(LANDMARKS),
    st.sampled_from([-23, -22, -21, -2, -1, 0, 2, 6, 8, 9, 10, 48]),
    st.sampled_from([0, 0, -1, 1]),
)
lengths = st.sampled_from([None, 0, 59, 60, 1800, 7200, 86_400, 40 * 86_400, 400 * 86_400])
kinds, picks = st.sampled_from(["forced", "scheduled"]), st.integers(0, 5)
days = st.sampled_from([None, *map(date.fromisoformat, LANDMARKS)])
periods = st.sampled_from(["2015", "2015-11", "2016-01..2016-03", "2016", "2016-10..2017-10"])
entries = st.tuples(st.just("enter"), picks, kinds, instants, lengths)
edits = st.one_of(
    entries,
    st.tuples(st.just("correct"), picks, picks, kinds, instants, lengths),
    st.tuples(st.sampled_from(["void", "uncover", "wait", "merge"]), picks),
    st.tuples(st.just("serve"), picks, days, days),
    st.tuples(st.just("cover"), periods),
    st.tuples(st.just("log_start"), st.sampled_from([date(2015, 11, 1), date(2016, 10, 1)])),
    st.tuples(st.just("total"), picks, kinds, st.sampled_from(["2015-11", "2016-02", "2016"])),
)


class Site:
    def __init__(self):
        self.now = datetime(2017, 10, 1, 9, 30, tzinfo=UTC)

    def pick(self, records, position):
        records = list(records.order_by("pk"))
        if not records:
            raise ValidationError("nothing to edit")
        return records[position % len(records)]

    def end(self, start, seconds):
        return None if seconds is None else min(start + timedelta(seconds=seconds), max(self.now, start))

    def enter(self, line, kind, start, seconds):
        make_outage(self.pick(Line.objects, line), start, self.end(start, seconds), kind)

    def correct(self, outage, line, kind, start, seconds):
        changes = {
            "line": self.pick(Line.objects, line),
            "kind": kind,
            "start": start,
            "end": self.end(start, seconds),
        }
        log.correct_outage(
            self.pick(Outage.objects, outage), by=None, overlaps_seen=log.ANY_OVERLAP, **changes
        )

    def void(self, outage):
        outage = self.pick(Outage.objects, outage)
        log.correct_outage(outage, by=None, overlaps_seen=log.ANY_OVERLAP, voided=not outage.voided)

    def serve(self, line, since, until):
        line = self.pick(Line.objects, line)
        line.in_service_on, line.retired_on = since, until
        register.save_line(line, by=None)

    def merge(self, line):
        register.merge_lines(self.pick(Line.objects, line), self.pick(Line.objects, line + 1), by=None)

    def cover(self, period):
        cover(period)

    def uncover(self, declaration):
        coverage.withdraw(self.pick(Coverage.objects, declaration), by=None)

    def log_start(self, month):
        coverage.move_log_start(month, by=None)

    def total(self, line, kind, period):
        make_total(self.pick(Line.objects, line), period, 3, 5, kind)

    def wait(self, fortnights):
        self.now = min(self.now + timedelta(weeks=fortnights * 2), datetime(2017, 12, 30, tzinfo=UTC))

    def apply(self, name, *arguments):
        with suppress(ValidationError):
            getattr(self, name)(*arguments)


@contextmanager
def scratch_site(zone):
    site = Site()
    with (
        override_settings(TIME_ZONE=zone),
        patch("django.utils.timezone.now", lambda: site.now),
        transaction.atomic(),
    ):
        make_line("A")
        make_line("B", in_service_on=date(2015, 11, 1), retired_on=date(2016, 10, 30))
        cover("2015-10..2016-10")
        yield site
        transaction.set_rollback(True)


def cells(frame):
    return {
        (row["line_id"], row["kind"], row["period"]): {name: row[name] for name in MEASURES if row[name]}
        for row in frame.fillna(0).to_dict("records")
        if row["exposure_hours"] or row["outages"]
    }


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    assert {key: pytest.approx(cell) for key, cell in expected.items()} == found


def stored():
    return [
        list(model.objects.order_by("line", "kind", "period").values_list(*COLUMNS))
        for model in (MonthlySummary, YearlySummary)
    ]


@pytest.mark.slow
@pytest.mark.django_db
@settings(max_examples=30)
@given(
    st.sampled_from(ZONES),
    st.lists(entries, min_size=3, max_size=7),
    st.lists(st.tuples(edits, st.booleans()), min_size=2, max_size=6),
    st.booleans(),
)
def test_figures_follow_the_rules_through_any_edits(zone, opening, later, many_lines):
    with scratch_site(zone) as site, patch.object(counting_rules, "_FEW_LINES", 0 if many_lines else 300):
        for edit, then_aggregate in [*((entry, False) for entry in opening), (("wait", 0), True), *later]:
            site.apply(*edit)
            if then_aggregate:
                aggregate()

        scope = LogScope(list(Line.objects.values_list("pk", flat=True)), FIRST, LAST)
        months, years = scope.figures("month"), scope.figures("year")
        assert_same(cells(months[months.totals == 0]), reference.monthly_figures(site.now, FIRST.year))
        counted = months[months.totals == 0].groupby(["line_id", "period"])
        assert (counted.outage_hours.sum() <= counted.exposure_hours.max() + 1e-9).all()

        by_year = months.assign(period=[day.replace(month=1) for day in months.period])
        added_up = cells(pool(by_year, ["line_id", "kind", "period"]))
        whole = {
            (total.line_id, total.kind, date(total.year, 1, 1))
            for total in scope.coverage.totals
            if not total.month
        }
        assert_same({key: cell for key, cell in cells(years).items() if key not in whole}, added_up)

        aggregate()
        kept_up = stored()
        aggregate(rebuild=True)
        assert stored() == kept_up


@pytest.mark.django_db
@settings(max_examples=12)
@given(
    st.lists(entries, min_size=3, max_size=6),
    st.lists(st.sampled_from(month_range(FIRST, LAST)), min_size=2, max_size=2),
)
def test_summaries_and_a_fresh_count_agree_for_any_period(opening, ends):
    with scratch_site("America/Havana") as site:
        for entry in [*opening, ("total", 0, "forced", "2016"), ("log_start", date(2017, 1, 1))]:
            site.apply(*entry)
        line_ids = list(Line.objects.values_list("pk", flat=True))

        def read():
            scope = LogScope(line_ids, min(ends), max(ends))
            return [cells(scope.figures(per)) for per in ("month", "year", "total")], scope.monthly_counts()

        counted, counts = read()
        aggregate()
        summarised, summarised_counts = read()
        assert dict(summarised_counts) == dict(counts)
        for pair in zip(summarised, counted, strict=True):
            assert_same(*pair)
