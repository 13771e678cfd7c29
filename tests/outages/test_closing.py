from datetime import date

import pytest
from django.core.exceptions import ValidationError

from core.periods import this_month
from networks import register
from outages import causes, closing, coverage, log
from outages.importing.batches import import_file
from outages.models import Cause, Coverage, Month
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db
MAY = date(2020, 5, 1)


class Scene:
    def __init__(self):
        self.line, self.other = make_line("A", length_km=10, voltage_kv=132), make_line("B")
        cover("2020-04..2020-06")
        self.inside = make_outage(self.line, "2020-05-10 10:00", "2020-05-10 12:00", cause="Fire")
        self.through = make_outage(self.other, "2020-04-20 10:00", "2020-06-05 10:00", kind="scheduled")
        self.past = make_outage(self.line, "2020-05-30 10:00", "2020-06-02 10:00")
        self.running = make_outage(self.other, "2020-05-31 10:00")
        self.earlier = make_outage(self.line, "2020-04-10 10:00", "2020-04-10 12:00")
        closing.close_month(MAY, by=None)

    def save_line(self, **changes):
        vars(self.line).update(changes)
        return register.save_line(self.line, by=None)

    def save_cause(self, name, **changes):
        cause = Cause.objects.get(name=name)
        vars(cause).update(changes)
        return causes.save_cause(cause, by=None)


def correct(outage, **changes):
    return log.correct_outage(outage, by=None, overlaps_seen=log.ANY_OVERLAP, **changes)


REFUSED = {
    "a late entry": lambda s: make_outage(s.line, "2020-05-31 23:59", "2020-05-31 23:59"),
    "an entry that runs into it": lambda s: make_outage(s.other, "2020-04-30 10:00"),
    "another end": lambda s: correct(s.inside, end=at("2020-05-10 13:00")),
    "another kind": lambda s: correct(s.inside, kind="scheduled"),
    "another line": lambda s: correct(s.inside, line=s.other),
    "another cause": lambda s: correct(s.inside, cause=Cause.objects.get(name="Standby")),
    "a move out of it": lambda s: correct(s.inside, start=at("2020-06-10 10:00"), end=at("2020-06-10 12:00")),
    "an end pushed into it": lambda s: correct(s.earlier, end=at("2020-05-01 00:01")),
    "an end within it": lambda s: log.restore_line(s.running, at=at("2020-05-31 23:00"), by=None),
    "energy not supplied": lambda s: correct(s.inside, energy_not_supplied_mwh=952),
    "load lost": lambda s: correct(s.inside, load_lost_mw=40),
    "weather": lambda s: correct(s.inside, weather="fog"),
    "another end after it": lambda s: correct(s.past, end=at("2020-06-03 10:00")),
    "an end taken away": lambda s: correct(s.past, end=None),
    "another start before it": lambda s: correct(s.through, start=at("2020-04-21 10:00")),
    "another length": lambda s: s.save_line(length_km=20),
    "another voltage": lambda s: s.save_line(voltage_kv=400),
    "a cause made standby": lambda s: s.save_cause("Fire", is_standby=True),
    "voiding": lambda s: log.void_outage(s.inside, reason="No", by=None),
    "a retirement": lambda s: s.save_line(retired_on=date(2020, 5, 31)),
    "a later entry into service": lambda s: s.save_line(in_service_on=date(2021, 1, 1)),
    "a merge": lambda s: register.merge_lines(s.line, s.other, by=None),
    "a total": lambda s: make_total(s.line, "2020", 4),
    "withdrawn coverage": lambda s: coverage.withdraw(Coverage.objects.get(), by=None),
    "coverage for a new line": lambda s: (make_line("C"), cover("2020")),
    "an earlier log start": lambda s: (make_line("C"), coverage.move_log_start(MAY, by=None)),
}
ALLOWED = {
    "notes": lambda s: correct(s.inside, notes="Found a nest"),
    "an end after it": lambda s: log.restore_line(s.running, at=at("2020-06-01 00:00"), by=None),
    "an end just before it": lambda s: correct(s.earlier, end=at("2020-05-01 00:00")),
    "a later retirement": lambda s: s.save_line(retired_on=date(2020, 6, 1)),
    "energy of an earlier month": lambda s: correct(s.through, energy_not_supplied_mwh=5),
    "a rating": lambda s: s.save_line(rating_mw=100),
    "another cause made standby": lambda s: s.save_cause("Lightning", is_standby=True),
    "a new name": lambda s: s.save_line(name="A1"),
    "coverage that it has": lambda s: cover("2020"),
}


@pytest.mark.parametrize("change", REFUSED)
def test_a_closed_month_refuses(change):
    scene = Scene()
    with pytest.raises(ValidationError, match="May 2020 is closed"):
        REFUSED[change](scene)


@pytest.mark.parametrize("change", ALLOWED)
def test_a_closed_month_allows(change):
    assert ALLOWED[change](Scene()).pk


def test_a_new_line_needs_a_date_after_a_closed_month_of_the_live_log():
    coverage.move_log_start(MAY, by=None)
    Scene()
    with pytest.raises(ValidationError, match="give it a later in-service date"):
        make_line("C")
    assert make_line("C", in_service_on=date(2020, 6, 1)).pk


def test_reopening_takes_a_reason_and_is_in_the_history(user_as):
    scene, supervisor = Scene(), user_as("Supervisor")
    with pytest.raises(ValidationError, match="Say why"):
        closing.reopen_month(MAY, reason=" ", by=supervisor)
    closing.reopen_month(MAY, reason="A sheet was found", by=supervisor)
    last = Month.history.latest()
    assert (last.closed, last.history_user, last.history_change_reason) == (
        False,
        supervisor,
        "A sheet was found",
    )
    assert correct(scene.inside, kind="scheduled").version == 2


def test_the_running_month_cannot_be_closed():
    with pytest.raises(ValidationError, match="once it has ended"):
        closing.close_month(this_month(), by=None)


def test_an_import_cannot_change_a_closed_months_energy_or_lengths(tmp_path):
    Scene()
    path = tmp_path / "file.csv"
    path.write_text(
        "line,kind,start,end,energy_not_supplied_mwh\nA,forced,2020-05-10 10:00,2020-05-10 12:00,9"
    )
    with pytest.raises(ValidationError, match="May 2020 is closed"):
        import_file("outages", path, update=True)
    path.write_text("line,length_km\nA,99")
    with pytest.raises(ValidationError, match="May 2020 is closed"):
        import_file("lines", path)
