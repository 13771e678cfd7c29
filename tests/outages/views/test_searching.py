from urllib.parse import quote

import pytest
from django.http import QueryDict

from networks.models import LineGroup
from outages import log
from outages.filters import OutageFilter
from outages.models import Cause, Outage
from outages.views import searching
from tests.factories import make_line, make_outage


@pytest.fixture
def ids(line):
    """Outages a to g, in the order of their starts. d and e start at the same instant."""
    other = make_line("East - West", voltage_kv=400)
    group = LineGroup.objects.create(name="Coast")
    group.lines.add(other)
    make_outage(other, "2023-01-01 08:00", kind="scheduled", cause="Standby", source="a")
    make_outage(line, "2024-03-01 08:00", "2024-04-01 00:00", source="b", external_id="X-17")
    make_outage(line, "2024-03-31 23:00", "2024-04-01 01:00", cause="Fire", source="c", notes="كەوتنی Tower")
    make_outage(line, "2024-04-10 08:00", "2024-04-10 08:00:59", cause="Fire", source="d")
    make_outage(other, "2024-04-10 08:00", "2024-04-10 08:01", source="e", notes="100% sure")
    log.void_outage(make_outage(line, "2024-04-20 08:00", source="f"), reason="Twice", by=None)
    make_outage(line, "2024-05-01 00:00", source="g")
    return {"line": line.pk, "group": group.pk, "fire": Cause.objects.get(name="Fire").pk}


EXPECTED = {
    "": "gedcba",
    "period=2024-04": "edca",
    "period=2022..2024-03": "cba",
    "period=2024-04&line={line}": "dc",
    "group={group}": "ea",
    "voltage=400&kind=forced": "e",
    "cause=none": "geb",
    "cause={fire}": "dc",
    "without_cause={fire}": "geba",
    "without_line={line}": "ea",
    "sustained=on": "gecba",
    "state=open": "ga",
    "state=voided": "f",
    "state=all&period=2024-04": "fedca",
    "q=ns1 FIRE": "dc",
    "q=east-west": "ea",
    "q=کەوتنی tower": "c",
    "q=" + quote("%"): "e",
    "q=X-17": "b",
    "q=nothing": "",
}


@pytest.mark.parametrize(("page_rows", "stretch_rows"), [(100, 1000), (1, 1000), (2, 1)])
def test_the_pages_of_a_filter_hold_each_of_its_outages_once(
    operator, ids, monkeypatch, page_rows, stretch_rows
):
    monkeypatch.setattr(searching, "PAGE_ROWS", page_rows)
    monkeypatch.setattr(searching, "STRETCH_ROWS", stretch_rows)
    for query, expected in EXPECTED.items():
        address, found, place = "/log/?" + query.format(**ids), "", ""
        while place is not None:
            page = operator.get(address + place, headers={"HX-Trigger": "older"}).context
            found += "".join(outage.source for outage in page["rows"])
            place = page["next_place"] and f"&before={page['next_place'].text}"
        assert (query, found) == (query, expected)


def test_the_filter_alone_finds_the_same(ids):
    for query, expected in EXPECTED.items():
        found = OutageFilter(QueryDict(query.format(**ids)), Outage.objects.all()).qs
        assert (query, {outage.source for outage in found}) == (query, set(expected))


def test_outages_that_ran_into_the_period_are_marked(operator, ids):
    assert operator.get("/log/?period=2024-04").text.count("Carried over") == 2


def test_a_download_holds_what_the_filter_finds(operator, ids):
    assert len(operator.get("/log/outages.csv?cause=none").getvalue().splitlines()) == 1 + 3
    assert operator.get("/log/outages.xlsx").getvalue().startswith(b"PK")


@pytest.mark.parametrize(
    "query",
    ["period=April", "line=x", "line=" + "9" * 30, "cause=0", "voltage=1e999", "q=%00", "without_line=0"],
)
def test_a_bad_filter_is_named_and_lists_nothing(operator, ids, query):
    for address in ("/log/", "/log/outages.csv"):
        page = operator.get(f"{address}?{query}").text
        assert "errorlist" in page
        assert 'class="outage"' not in page


@pytest.mark.parametrize(
    "address",
    [
        "/log/?before=x",
        f"/log/?before={10**20}_1",
        "/days/2024-02-30/",
        "/months/0001-01/",
        f"/outages/{10**30}/",
    ],
)
def test_an_impossible_address_is_not_found(operator, address):
    assert operator.get(address).status_code == 404
