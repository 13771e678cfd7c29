from datetime import date

import pytest
from django.core.exceptions import ValidationError

from analysis.models import Report
from analysis.reports import issuing
from analysis.runs import running
from outages.closing import close_month
from tests.factories import make_line, make_total, work_off

pytestmark = pytest.mark.django_db
APRIL = date(2020, 4, 1)


def test_a_closed_month_that_is_not_covered_gets_no_report_nor_does_its_year():
    make_line()
    close_month(APRIL, by=None)
    assert issuing.issue_missing() == []
    with pytest.raises(ValidationError, match="does not cover 2020-04"):
        issuing.issue((APRIL, APRIL), by=None)


def test_a_years_total_does_not_cover_a_closed_month_in_it():
    make_total(make_line(), "2020", 5)
    close_month(APRIL, by=None)
    assert [str(report) for report in issuing.issue_missing()] == ["2020"]


def test_a_stored_edition_with_no_figures_is_not_called_final(client_as):
    make_line()
    close_month(APRIL, by=None)
    run = work_off(running.start("report", {"start": "2020-04", "end": "2020-04"}, by=None))
    closing = issuing.Calendar().closings[APRIL]
    report = Report.objects.create(first_month=APRIL, last_month=APRIL, edition=1, closing=closing, run=run)
    for address in ("/reports/", report.get_absolute_url()):
        page = client_as("Viewer").get(address).text
        assert ("Not covered" in page, "Final" in page) == (True, False)
