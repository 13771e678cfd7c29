import pytest
from django.contrib import admin
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from core.admin import LooseSearch
from core.searching import holding, search_key
from core.text import fold
from networks.models import Substation
from networks.names import LineNames
from outages.filters import OutageFilter
from outages.models import Cause, ImportBatch, Outage
from tests.factories import make_line, make_outage, make_total

ALIKE = [
    ("sud", "Süd"),
    ("SÜD", "Sud"),
    ("sud", "Su\u0308d"),
    ("lodz", "Łódź"),
    ("izmir", "İzmir"),
    ("Diyarbakir", "Diyarbakır"),
    ("naestved", "Næstved"),
    ("da nang", "Đà Nẵng"),
    ("strasse", "Straße"),
    ("اربيل", "أَربـیل"),
    ("البصره", "ٱلبصرة"),
    ("هولير", "هولێر"),
    ("مسوول", "مسؤول"),
    ("طواري", "طوارئ"),
]


def found(text):
    return list(OutageFilter({"q": text}, Outage.objects.order_by("pk")).qs)


@pytest.mark.parametrize(("typed", "stored"), ALIKE)
def test_the_log_is_searched_by_line_cause_and_notes_in_any_spelling(db, typed, stored):
    named, other, times = make_line(f"{stored} 1"), make_line("Q"), ["2024-01-01 08:00"] * 2
    wanted = [
        make_outage(named, *times),
        make_outage(other, *times, cause=f"By {stored}"),
        make_outage(other, *times, notes=f"At {stored}."),
    ]
    make_outage(other, *times, notes="Elsewhere")
    assert (found(typed), LineNames().search(typed)) == (wanted, [named.pk])


def test_names_that_differ_by_an_accent_are_both_found_and_stay_two_lines(db):
    accented, plain = make_line("Süd"), make_line("Sud")
    outages = [make_outage(line, "2024-01-01 08:00") for line in (accented, plain)]
    names = LineNames()
    assert (names.find("süd"), names.find("sud"), names.find("súd")) == (accented.pk, plain.pk, None)
    assert (names.search("süd"), names.search("sud")) == ([accented.pk, plain.pk], [plain.pk, accented.pk])
    assert found("sud") == outages


def test_the_database_finds_what_python_does_and_takes_no_character_for_a_pattern(db):
    outage, letters = make_outage(make_line(), "2024-01-01 08:00"), "uüİiłئيێ \\^]-[.*($%_&"

    @settings(max_examples=60)
    @given(st.text(letters, max_size=8), st.text(letters, min_size=1, max_size=2).filter(str.strip))
    def agree(notes, typed):
        with transaction.atomic():
            Outage.stored.filter(pk=outage.pk).update(notes_folded=fold(notes))
        is_found = Outage.stored.filter(holding("notes_folded", typed)).exists()
        assert is_found == (search_key(typed) in search_key(notes))

    agree()


def test_every_search_box_of_the_workbench_ignores_accents(admin_client):
    make_total(make_line("Süd - Nord", ends=("Süd", "Nord")), "2020", 3)
    make_line("L7", ends=("Évry", "Łódź"))
    ImportBatch.objects.create(file_name="Störungen Süd.xlsx")
    for page in ("networks/line/?q=evry", "networks/line/?q=lodz+l7", "outages/importbatch/?q=storungen+sud"):
        assert admin_client.get(f"/admin/{page}").context["cl"].result_count == 1, page
    Cause.objects.create(name="Vögel im Süden")
    for page in ("networks/line", "networks/substation", "outages/cause", "outages/total"):
        assert admin_client.get(f"/admin/{page}/?q=sud").context["cl"].result_count == 1, page
    asked = "app_label=networks&model_name=line&field_name=from_substation&term=sud"
    assert admin_client.get(f"/admin/autocomplete/?{asked}").json()["results"] == [
        {"id": str(Substation.objects.get(name="Süd").pk), "text": "Süd"}
    ]
    ours = [each for model, each in admin.site._registry.items() if model._meta.app_label != "axes"]
    assert [each for each in ours if each.search_fields and not isinstance(each, LooseSearch)] == []


@pytest.mark.slow
def test_the_filter_of_a_groups_lines_finds_the_same(page_as, live_server):
    for name in {stored for _typed, stored in ALIKE} - {"Su\u0308d"}:
        make_line(name)
    page = page_as("Supervisor")
    page.goto(f"{live_server.url}/admin/networks/linegroup/add/")
    for typed, _stored in ALIKE:
        page.locator("#id_lines_input").fill(typed)
        page.locator("#id_lines_input").press("End")
        assert page.locator("#id_lines_from option").count() == len(LineNames().search(typed)) > 0, typed
