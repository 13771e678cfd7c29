import csv
import random
from datetime import date
from itertools import permutations

import pytest
from django.core.exceptions import ValidationError

from analysis.runs.running import run_here
from core.periods import month_range, period_label
from networks.models import Line, LineGroup
from outages.closing import close_month
from outages.importing.batches import check, import_outages
from outages.importing.fields import ImportOptions
from outages.importing.undoing import undo
from outages.models import Coverage, ImportBatch
from tests.factories import make_line

HEADER = "line,kind,start,end"


def trips(month, lines, days=(3,)):
    """Each letter is a line."""
    return [f"{line},forced,{month}-{day:02} 08:00,{month}-{day:02} 09:00" for line in lines for day in days]


def covered():
    """For each month, the letters of its lines."""
    names, found = dict(Line.objects.values_list("pk", "name")), {}
    for each in Coverage.objects.all():
        for month in month_range(each.first_month, each.last_month):
            found.setdefault(period_label(month, month), set()).update(names.keys() & each.line_ids)
    return {month: "".join(sorted(names[pk] for pk in ids)) for month, ids in found.items()}


def decision(report, key):
    return next(each for each in report.decisions if each.key == key)


@pytest.fixture
def bring(load):
    def run(rows, **options):
        report = load(*rows, header=HEADER, **{"create_lines": True, "accept": True} | options)
        report.batch = ImportBatch.objects.first()
        return report

    return run


@pytest.fixture
def look(db, tmp_path):
    """The report of a file, whether or not it could be stored."""

    def run(rows, **options):
        (path := tmp_path / "look.csv").write_text("\n".join([HEADER, *rows]))
        return check("outages", path, ImportOptions.of({"create_lines": True} | options)).report

    return run


def test_outages_carried_over_from_earlier_years_do_not_widen_the_months(look):
    old = ["C,forced,2021-09-20 10:00,", "B,scheduled,2023-06-01 08:00,2024-01-02 08:00"]
    months = decision(look([*old, *trips("2024-01", "AB", (3, 9))]), "covers")
    assert months.state == "proposed"
    assert months.choices[0].options == {"covers": ["2024-01"]}
    assert f"{4 / 3 / (31 / 366):.2f} forced outages a line-year" in months.choices[0].effect


def test_last_months_one_carried_over_outage_is_set_aside_on_request_and_stops_nothing(bring):
    rows = ["A,forced,2023-12-31 23:00,2024-01-01 02:00", *trips("2024-01", "AB", range(2, 8))]
    report = bring(rows, accept=False)
    assert any("Hardly any outage starts in 2023-12" in note for note in report.table.notes)
    assert list(covered()) == ["2023-12", "2024-01"]
    undo(report.batch, by=None)
    bring(rows)
    assert list(covered()) == ["2024-01"]


def test_a_month_with_no_row_is_asked_with_the_rate_of_each_answer(look):
    rows = [
        *trips("2014-05", "A"),
        *trips("2024-01", "A", range(1, 11)),
        *trips("2024-02", "A", range(1, 11)),
    ]
    months = decision(look(rows, accept=True), "covers")
    assert months.state == "open"
    assert [each.options["covers"] for each in months.choices] == [
        ["2024-01..2024-02"],
        ["2014-05..2024-02"],
        ["2014..2024"],
        ["2014-05", "2024-01..2024-02"],
        ["none"],
    ]
    assert months.choices[0].effect == "122.00 forced outages a line-year; 1 outage starts outside it"
    assert months.choices[2].effect == "1.91 forced outages a line-year"


FILES = {"2024-01": "ABC", "2024-02": "ABD", "2024-03": "BDE"}


@pytest.mark.parametrize("order", list(permutations(FILES))[::2])
def test_the_order_of_imports_and_undos_changes_no_coverage(bring, order):
    batches = {month: bring(trips(month, FILES[month])).batch for month in order}
    assert covered() == dict.fromkeys(FILES, "ABCDE")
    for month in random.Random(str(order)).sample(order, 3):
        undo(batches.pop(month), by=None)
        assert covered() == dict.fromkeys(batches, "".join(sorted({*"".join(map(FILES.get, batches))})))
    assert not Coverage.objects.exists()
    assert not Line.objects.exists()


@pytest.mark.parametrize("registered", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_each_regions_files_cover_its_own_lines(bring, step, registered):
    for name in "ABCDEFGHSTUVWXYZ" * registered:
        make_line(name)
    files = [("2024-01", "ABCDEFG"), ("2024-02", "STUVWXY"), ("2024-03", "BCDEFGH"), ("2024-04", "TUVWXYZ")]
    for month, lines in files[::step]:
        bring(trips(month, lines))
    assert covered() == {
        "2024-01": "ABCDEFGH",
        "2024-02": "STUVWXYZ",
        "2024-03": "ABCDEFGH",
        "2024-04": "STUVWXYZ",
    }


def test_another_region_is_a_proposal_that_can_be_declined(bring, look):
    bring(trips("2024-01", "ABCT", (3, 9)))
    south = trips("2024-02", "TXYZ", (3, 9))  # A tie line is in both logs.
    assert decision(look(south), "covers_lines").state == "proposed"
    bring(south, covers_lines="all")
    assert covered() == {"2024-01": "ABCTXYZ", "2024-02": "ABCTXYZ"}


def test_undoing_another_regions_file_gives_its_lines_back(bring):
    for name in "ABCDEVWXYZ":
        make_line(name)
    bring(trips("2024-01", "ABCDE"))
    undo(bring(trips("2024-02", "VWXYZ")).batch, by=None)
    assert covered() == {"2024-01": "ABCDEVWXYZ"}


def test_quiet_months_of_one_register_need_share_no_line(bring):
    for name in "ABCDEF":
        make_line(name)
    bring(trips("2024-01", "AB", (3, 9)), accept=False)
    bring(trips("2024-02", "CD", (3, 9)), accept=False)
    assert covered() == {"2024-01": "ABCDEF", "2024-02": "ABCDEF"}


def test_a_groups_new_lines_join_only_that_groups_declarations(bring):
    LineGroup.objects.create(name="South")
    bring(trips("2024-01", "AB"))
    bring(trips("2024-02", "XY"), group="South")
    bring(trips("2024-03", "YZ"), group="South")
    assert covered() == {"2024-01": "AB", "2024-02": "XYZ", "2024-03": "XYZ"}


def test_a_closed_month_stays_as_it_is_with_a_note(bring):
    first = bring([*trips("2024-01", "AB"), *trips("2024-02", "AB"), *trips("2024-03", "AB")]).batch
    close_month(date(2024, 2, 1), by=None)
    report = bring(trips("2024-04", "ABC"))
    assert any("Closed months (2024-02) stay" in note for note in report.table.notes)
    assert covered() == {"2024-01": "ABC", "2024-02": "AB", "2024-03": "ABC", "2024-04": "ABC"}
    undo(report.batch, by=None)
    assert [(str(each), each.batch) for each in Coverage.objects.all()] == [("2024-01..2024-03", first)]
    with pytest.raises(ValidationError, match="February 2024 is closed"):
        undo(first, by=None)


def test_a_year_to_date_file_with_a_new_line_passes_its_closed_months_by(bring):
    bring(january := trips("2024-01", "AB"))
    close_month(date(2024, 1, 1), by=None)
    bring([*january, *trips("2024-02", "AC")])
    assert covered() == {"2024-01": "AB", "2024-02": "ABC"}


@pytest.mark.slow
@pytest.mark.parametrize(("months_a_file", "step"), [(6, 1), (6, -1), (1, 1)])
def test_bpas_year_in_parts_gives_the_years_rate(db, shared, settings, tmp_path, months_a_file, step):
    settings.TIME_ZONE = "America/Los_Angeles"
    with (shared / "bpa-1999" / "interruptions.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["LineType"] == "L"]
    parts = {}
    for row in rows:
        start = row["Out Datetime"]
        part = (int(start[:2]) - 1) // months_a_file if start[6:10] == "1999" else 0
        parts.setdefault(part, []).append(
            [row["Name"], row["OutageType"], start, row["In Datetime"], row["OutageID"]]
        )
    for part in sorted(parts)[::step]:
        with (path := tmp_path / f"{part}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([[*HEADER.split(","), "external_id"], *parts[part]])
        import_outages(path, create_lines=True, accept=True)
    run = run_here("indices", {"start": 1999, "end": 1999, "kind": "forced", "by": "system"})
    assert run.tables.get(name="indices").rows()[0]["rate_per_year"] == pytest.approx(1.905660, abs=1e-6)
