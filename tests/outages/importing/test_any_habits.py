"""However a log is kept and saved, it is read rightly or a question is asked. It is never stored wrongly."""

import re
from collections import Counter

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from core.periods import month_range
from core.text import fold
from networks.models import Line
from outages.importing.batches import import_outages
from outages.models import Coverage, Outage
from tests.outages.importing.generator import known_log
from tests.outages.importing.generator.habits import Habits
from tests.outages.importing.generator.rendering import render


def line_meant(habits, name):
    """The importer may spell a name that it puts together as it likes."""
    name = fold(name)
    places = {
        name.find(fold(each)): end for end, each in enumerate(habits.all("substations")) if fold(each) in name
    }
    circuits = map(int, re.findall(r"(?<!\d)\d(?!\d)", name))
    return (*(places[at] for at in sorted(places)), *circuits)


def differences(habits, meant):
    def listed(outages):
        return Counter(
            (tuple(line), kind, *(each and f"{each.astimezone(known_log.ZONE):%F %T}" for each in span))
            for line, kind, *span in outages
        )

    rows = Outage.objects.values_list("line__name", "kind", "start", "end")
    stored, wanted = listed((line_meant(habits, name), *rest) for name, *rest in rows), listed(meant)
    found = [f"lacks {each}" for each in wanted - stored] + [f"has {each}" for each in stored - wanted]
    if Line.objects.count() != len({outage.line for outage in meant}):
        found.append(f"lines {list(Line.objects.values_list('name', flat=True))}")
    periods = Coverage.objects.values_list("first_month", "last_month")
    if (months := {f"{month:%Y-%m}" for each in periods for month in month_range(*each)}) != known_log.MONTHS:
        found.append(f"covers {sorted(months)}")
    return found


def outcome(seed, folder):
    """Right, asked or wrong, with the question or the differences."""
    habits = Habits(seed)
    path, meant = render(habits, folder)
    with transaction.atomic():
        try:
            import_outages(path, create_lines=True, accept=True)
            found = differences(habits, meant)
            verdict = "wrong" if found else "right"
        except ValidationError as question:
            verdict, found = "asked", question.messages
            assert not Outage.stored.exists()
        transaction.set_rollback(True)
    return verdict, f"seed {seed}: {habits}", found


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 300), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_log_is_read_rightly_or_asked_about_and_never_wrongly(db, tmp_path, seeds):
    outcomes = [outcome(seed, tmp_path) for seed in seeds]
    assert [each for each in outcomes if each[0] == "wrong"] == []
    # Asking about everything would be never wrong too.
    assert sum(each[0] == "right" for each in outcomes) >= 0.75 * len(seeds)
