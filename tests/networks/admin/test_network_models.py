import json

import pytest
from django.contrib.auth.models import Permission, User
from django.core.files.uploadedfile import SimpleUploadedFile

from networks.model_store import store_definition
from networks.models import NetworkModel
from tests.networks.test_import_model import BRANCHES, EXPECTED, NODES

URL = "/admin/networks/networkmodel/"


@pytest.fixture
def model(db):
    return store_definition("West", EXPECTED, by=None)[0]


def test_an_upload_is_stored_and_drawn(client_as):
    files = {
        "file": SimpleUploadedFile("b.csv", BRANCHES.encode()),
        "nodes": SimpleUploadedFile("n.csv", NODES.encode()),
    }
    page = (
        client_as("Analyst").post(f"{URL}add/", {"name": "West", "_continue": "1", **files}, follow=True).text
    )
    assert NetworkModel.objects.get().definition == EXPECTED
    assert ">Süd</text>" in page
    assert "No branch ends at the load “Island”" in page


def test_a_faulty_edit_names_the_component_and_keeps_what_was_typed(client_as, model):
    client, url = client_as("Analyst"), f"{URL}{model.pk}/change/"
    page = client.post(
        url, {"name": "West", "definition": json.dumps(EXPECTED).replace("0.99}", "1.99}")}
    ).text
    assert "Component “L2”: availability must be from 0 to 1" in page
    assert "1.99}" in page
    client.post(url, {"name": "West", "definition": json.dumps(EXPECTED).replace("0.99}", "0.5}")})
    newest, oldest = model.history.all()
    assert (newest.definition["components"][1]["availability"], newest.history_user.username) == (
        0.5,
        "analyst",
    )
    assert "0.99}" in client.get(f"{URL}{model.pk}/history/{oldest.pk}/").text


def test_a_model_can_be_copied_and_exported(client_as, model):
    client = client_as("Analyst")
    for _ in range(2):
        client.post(f"{URL}{model.pk}/copy/")
    copy = NetworkModel.objects.get(name="West (3)")
    assert client.get(f"{URL}{copy.pk}/export/").json() == EXPECTED | {"name": "West (3)"}
    assert "West (2)" in client.get(URL).text


def test_copy_and_export_need_their_permissions(client, model):
    user = User.objects.create_user("reader", is_staff=True)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    assert client.get(f"{URL}{model.pk}/export/").status_code == 403
    user.user_permissions.add(Permission.objects.get(codename="view_networkmodel"))
    assert client.get(f"{URL}{model.pk}/export/").status_code == 200
    assert "<svg" in client.get(f"{URL}{model.pk}/change/").text
    assert client.post(f"{URL}{model.pk}/copy/").status_code == 403
