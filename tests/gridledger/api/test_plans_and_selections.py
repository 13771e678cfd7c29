from datetime import date

from outages.closing import close_month
from outages.models import Outage
from tests.factories import make_line, make_outage
from tests.outages.scene import clock, line  # noqa: F401

WORK = {"line": "NS1", "start": "2024-05-15 08:00", "end": "2024-05-15 11:00"}


def test_a_plan_is_found_by_its_state_from_waiting_to_its_overrun(api, line):  # noqa: F811
    def states():
        every = ["waiting", "under_way", "finished", "cancelled", "voided", "overdue", "overran"]
        return [state for state in every if api.rows(f"plans/?state={state}&period=2024-05&line={line.pk}")]

    plan = api.post("plans/", WORK).json()
    assert (api.post("plans/", WORK).status_code, states()) == (200, ["waiting"])
    assert api.patch(f"plans/{plan['id']}/", {"notes": "A", "version": 7}).json()["code"] == "stale"
    extension = {"until": "2024-05-15 15:00", "reason": "Rain"}
    assert api.post(f"plans/{plan['id']}/extend/", extension).status_code == 400
    plan = api.post(f"plans/{plan['id']}/start/", {"start": "2024-05-15 08:10"}).json()
    assert (plan["is_overdue"], states()) == (True, ["under_way", "overdue", "overran"])
    api.post(f"plans/{plan['id']}/extend/", extension)
    assert states() == ["under_way", "overran"]
    api.post(f"outages/{plan['outage']}/end/", {"end": "2024-05-15 11:45"})
    assert (api.get(f"plans/{plan['id']}/").json()["overrun_hours"], states()) == (
        0.75,
        ["finished", "overran"],
    )
    assert api.rows(f"plans/{plan['id']}/history/")[-1]["reason"] == "Rain"
    assert api.rows(f"plans/?line={make_line('Other').pk}") == api.rows("plans/?period=2023") == []


def test_work_cannot_start_in_a_closed_month(api, line):  # noqa: F811
    close_month(date(2024, 4, 1), by=None)
    plan = api.post("plans/", WORK).json()
    assert api.post(f"plans/{plan['id']}/start/", {"start": "2024-04-30 08:00"}).json()["code"] == "closed"


def test_a_selection_is_refused_whole(api, line):  # noqa: F811
    ids = [
        make_outage(each, start).pk
        for each, start in [(line, "2024-05-02 08:00"), (make_line("B"), "2024-04-30 08:00")]
    ]
    close_month(date(2024, 4, 1), by=None)
    answers = [
        api.post("outages/correct/", {"outages": ids, "cause": "Lightning"}),
        api.post("outages/correct/", {"outages": ids, "weather": "wind", "versions": {ids[1]: 9}}),
        api.post("outages/end/", {"outages": [*ids, 10**6]}),
        api.post("outages/end/", {"outages": ids, "event_of": ids[0]}),
    ]
    assert [(each.status_code, each.json().get("code")) for each in answers] == [
        *[(409, "closed"), (409, "stale"), (400, None), (400, None)]
    ]
    assert set(Outage.objects.values_list("version", flat=True)) == {1}
