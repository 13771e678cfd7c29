from networks.load_shapes import hourly_shares
from networks.models import Substation


def test_a_substation_is_added_and_changed_with_its_history(api):
    added = api.post("substations/", {"name": "North", "peak_mw": 18, "latitude": 36.2, "longitude": 44})
    address = added["Location"]
    assert api.patch(address, {"capacity_mw": 40}).json() == added.json() | {"capacity_mw": 40}
    assert [each.capacity_mw for each in Substation.history.exclude(history_user=None)] == [40, None]
    for bad in ({"latitude": None}, {"latitude": 91}, {"latitude": "nan"}, {"peak_mw": -1}):
        assert api.patch(address, bad).status_code == 400, bad
    assert api.post("substations/", {"name": "NORTH"}).status_code == 400


def test_a_line_has_a_rating_and_one_reactance(api):
    added = api.post("lines/", {"name": "A", "voltage_kv": 132, "rating_mw": 90, "reactance_ohm": -3})
    assert (added.json()["rating_mw"], added.json()["reactance_ohm"]) == (90, -3)
    for bad in ({"reactance_pu": 0.1}, {"reactance_ohm": 0}, {"voltage_kv": None}, {"rating_mw": -1}):
        assert api.patch(added["Location"], bad).status_code == 400, bad


def test_a_load_shape_holds_shares_of_the_peak(api):
    added = api.post("load-shapes/", {"name": "Ours", "shares": [0.5, 1]})
    assert api.rows("load-shapes/") == [{"id": added.json()["id"], "name": "Ours", "description": ""}]
    for bad in ({"shares": [2]}, {"shares": []}, {"shares": [0]}, {"shares": ["nan"]}, {"name": "peak"}):
        assert api.patch(added["Location"], bad).status_code == 400, bad
    assert hourly_shares("Ours") == [0.5, 1]
