"""Version 1 and then version 2 must leave the log that version 2 gives alone, whatever was changed."""

import random
from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from outages.importing.batches import import_outages
from outages.importing.undoing import undo
from outages.models import ImportBatch, Outage

LINES = ["Alder-Birch", "Birch-Cedar", "Cedar-Dunes", "Dunes-Elm", "Elm-Fir", "Fir-Gorse"]
CAUSES = ["Lightning", "Wind", "Birds", ""]
OTHER_KIND = {"forced": "scheduled", "scheduled": "forced"}


def seeds(quick_count, count):
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick_count, count)]
    return [*range(quick_count), *slow]


def new_row(rng, lines=LINES, kinds=tuple(OTHER_KIND)):
    start = datetime(2024, rng.choice([5, 6]), rng.randint(3, 26), rng.randint(1, 16), rng.randrange(60))
    end = start + timedelta(minutes=rng.randint(30, 300))
    return rng.choice(lines), rng.choice(kinds), start, end, rng.choice(CAUSES)


def corrected(rng, row):
    line, kind, start, end, cause = row
    days, minutes = timedelta(days=rng.choice([-1, 1])), timedelta(minutes=rng.randint(1, 9))
    return rng.choice(
        [
            (rng.choice(LINES), kind, start, end, cause),
            (line, OTHER_KIND[kind], start, end, cause),
            (line, kind, start + days, end + days, cause),
            (line, kind, start + minutes, end, cause),
            (line, kind, start, end + minutes, cause),
            (line, kind, start + minutes, end + minutes, cause),
            (line, kind, start, end, rng.choice(CAUSES)),
        ]
    )


def next_version(rng, rows):
    """Give the rows of the next version, and the old and new form of those that it keeps."""
    kept = [(row, corrected(rng, row) if rng.random() < 0.3 else row) for row in rows if rng.random() > 0.15]
    rows = [new for _old, new in kept] + [new_row(rng) for _ in range(rng.randint(0, 6))]
    rng.shuffle(rows)
    return rows, kept


def ids_by_row():
    outages = Outage.objects.valid().values_list("pk", "line__name", "kind", "start", "end", "cause__name")
    ids = {
        (line, kind, timezone.make_naive(start), timezone.make_naive(end), cause or ""): pk
        for pk, line, kind, start, end, cause in outages
    }
    assert len(ids) == len(outages)
    return ids


@pytest.fixture
def store(db, tmp_path):
    def run(rows, name="log.csv", **options):
        lines = [",".join(map(str, [number, *row])) for number, row in enumerate(rows, 1)]
        (tmp_path / name).write_text("\n".join(["No,line,kind,start,end,cause", *lines]))
        import_outages(tmp_path / name, create_lines=True, accept=True, **options)
        return ImportBatch.objects.latest("pk")

    return run


@pytest.mark.parametrize("seed", seeds(2, 16))
def test_each_version_leaves_what_it_would_give_alone_and_an_undo_brings_back_the_last(store, seed):
    rng = random.Random(seed)
    versions = [[new_row(rng) for _ in range(24)]]
    batches = [store(versions[0])]
    for number in (2, 3):
        ids_before = ids_by_row()
        rows, kept = next_version(rng, versions[-1])
        batches.append(store(rows, f"log-{number}.csv", update=True))
        versions.append(rows)
        ids = ids_by_row()
        assert set(ids) == set(rows)
        assert [ids[new] for _old, new in kept] == [ids_before[old] for old, _new in kept]
    while batches:
        undo(batches.pop(rng.randrange(len(batches)) if seed % 2 else -1), by=None)
        standing = ImportBatch.objects.filter(published=True).first()
        number = standing and {"log.csv": 0, "log-2.csv": 1, "log-3.csv": 2}[standing.file_name]
        assert set(ids_by_row()) == set(versions[number] if standing else [])


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_without_update_no_corrected_row_is_doubled_and_nothing_changes(store, seed):
    rng = random.Random(seed)
    first = [new_row(rng) for _ in range(24)]
    second, kept = next_version(rng, first)
    store(first)
    store(second)
    added = set(second) - {new for _old, new in kept}
    assert set(first) <= set(ids_by_row()) <= set(first) | added
    store(second, update=True)
    assert set(ids_by_row()) == set(second)


@pytest.mark.parametrize("seed", seeds(3, 15))
def test_two_files_of_one_period_never_void_each_others_rows(store, seed):
    rng = random.Random(seed)
    one, other = [
        ({"kinds": ["forced"]}, {"kinds": ["scheduled"]}),
        ({"lines": LINES[:3]}, {"lines": LINES[3:]}),
        ({}, {}),
    ][seed % 3]
    first = [new_row(rng, **one) for _ in range(rng.randint(3, 20))]
    second = [new_row(rng, **other) for _ in range(rng.randint(3, 20))]
    if "lines" in other:  # Blackouts take out the lines of both regions at the same times.
        second += [(LINES[4], *row[1:]) for row in first]
    for rows in (first, second, first, second):
        store(rows, update=True)
    assert set(ids_by_row()) == {*first, *second}
    assert not Outage.objects.filter(version__gt=1).exists()
