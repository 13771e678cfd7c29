import pytest

from analysis.inputs.register_copy import copy_register
from analysis.runs.running import run_here
from networks.models import Line, NetworkModel, Substation
from tests.analysis.overview.conftest import grid  # noqa: F401
from tests.factories import make_line
from tests.gridledger.api.conftest import api_as  # noqa: F401

pytestmark = pytest.mark.usefixtures("grid")
PAGE, ROUTE = "/admin/register/copy/", "models/copy-register/"


@pytest.mark.parametrize(
    ("plugin", "table", "column"),
    [("load_points", "loads", "energy_not_supplied_mwh"), ("adequacy", "loads", "eens_mwh")],
)
def test_the_copy_gives_the_registers_figures_and_keeps_them_when_that_changes(plugin, table, column):
    def figures(model):
        rows = run_here(plugin, {"model": model}).tables.get(name=table).rows()
        return {row["load"]: row[column] for row in rows}

    Line.objects.update(rating_mw=70)
    Substation.objects.filter(name="Plant").update(capacity_mw=104)
    before = figures("register")
    copy_register("Mine", by=None)
    Substation.objects.filter(name="Mill").update(load_mw=30, peak_mw=50)
    assert figures("Mine") == pytest.approx(before)


def test_the_copy_keeps_coordinates_and_says_what_it_left_out_or_estimated():
    make_line("Loose")
    Line.objects.exclude(name="Spur").update(reactance_pu=0.05)
    Substation.objects.filter(name="Mill").update(latitude=40, longitude=-41)
    model = copy_register(by=None)
    assert model.definition["coordinates"] == {"Mill": [40, -41]}
    assert "an end is not known: Loose." in model.description
    assert "are estimates: Spur." in model.description
    assert copy_register(by=None).name == f"{model.name} (2)"


@pytest.mark.parametrize("role", ["Viewer", "Operator", "Analyst", "Supervisor"])
def test_only_those_who_keep_models_may_copy(role, client_as, api_as):  # noqa: F811
    is_allowed = role in ("Analyst", "Supervisor")
    assert client_as(role).get(PAGE).status_code != 200
    client_as(role).post(PAGE)
    assert api_as(role).post(ROUTE, {}).status_code == (201 if is_allowed else 403)
    authors = NetworkModel.history.values_list("history_user__username", flat=True)
    assert list(authors) == [role.lower()] * 2 * is_allowed


def test_the_api_answers_with_the_copy_and_never_replaces_a_model(api_as):  # noqa: F811
    api = api_as("Analyst")
    made = api.post(ROUTE, {"name": "Mine"})
    assert made["Location"].endswith(f"/api/v1/models/{made.json()['id']}/")
    assert made.json()["definition"]["peak_mw"] == {"Town": 100, "Mill": 5}
    for name in ("Mine", "register"):
        assert api.post(ROUTE, {"name": name}).status_code == 400
    assert NetworkModel.objects.count() == 1


def test_a_register_without_a_source_is_not_copied(client_as):
    Substation.objects.update(is_source=False)
    assert "No substation is marked as a source" in client_as("Analyst").post(PAGE, follow=True).text
    assert not NetworkModel.objects.exists()
