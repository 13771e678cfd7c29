"""Which columns of a file tell who lost supply, how much, and until when."""

from collections.abc import Collection
from functools import partial

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, show
from core.sheets.decisions.choices import State
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import MEGAWATTS
from networks.importing import line_columns
from outages.importing.columns.choosing_start_and_end import assign_times
from outages.importing.columns.duration_columns import join_columns, question_decimal_hours
from outages.importing.columns.id_columns import assign_ids
from outages.importing.columns.kind_column import assign_kind
from outages.importing.columns.log_columns import assign_cause_and_notes, assign_status
from outages.importing.columns.second_times import ask_about_second_times
from outages.importing.columns.time_zone import propose_zone
from outages.importing.supply.in_logs import says_customers
from outages.models import Reason

_WORDS_OF_REASONS = {
    Reason.BLACKOUT: {"blackout", "shutdown", "collapse"},
    Reason.LOAD_SHEDDING: {"shedding", "loadshedding", "shed", "ufls", "rationing"},
    Reason.CUSTOMER: {"customer", "customers", "consumer", "consumers"},
    Reason.GRID: {"grid", "network", "transmission"},
}
_NOT_A_PLACE = ("kind", "cause", "status", "region", "notes", "weather", "voltage")
_MOST_CHOICES = 8


def reason_in(cell: Cell) -> str:
    """Give the reason that a cell names, or an empty text."""
    if "load_shedding" in vocabulary.meanings_in("cause", cell):
        return Reason.LOAD_SHEDDING.value
    words = vocabulary.words_of(show(cell))
    for reason, its_words in _WORDS_OF_REASONS.items():
        if its_words.intersection(words):
            return reason.value
    return ""


def assign_interruptions(sample: Sample, names: Collection[str]) -> bool:
    """Give each column its field, and tell whether the sample is of interruptions at all.

    `names` are the keys of the names of delivery points and substations.
    """
    is_own_export = sample.of("record") and sample.of("time_zone")
    if is_own_export:
        return True
    sample.take_best("load_mw", _load_merit, "number", "text")
    sample.take_best("customers", says_customers, "number")
    join_columns(sample)
    has_times = assign_times(sample, is_switching=False)
    ask_about_second_times(sample)
    if not sample.of("end"):
        question_decimal_hours(sample, "duration")
    _assign_point(sample, names)
    _check_reason(sample)
    assign_status(sample)
    assign_kind(sample)
    assign_ids(sample)
    assign_cause_and_notes(sample)
    propose_zone(sample)
    return has_times


def _load_merit(column: Profile) -> float:
    """Score above 0 for a header that names MW or kW, and no rating. Words for "lost" count extra."""
    if not unit_in(column.title, MEGAWATTS) or column.says("rating", "rate"):
        return 0
    words = vocabulary.words_of(column.title)
    if {"peak", "capacity", "installed", "max"}.intersection(words):
        return 0
    return 1 + any(word.startswith(("los", "int", "shed", "affect")) for word in words)


def _point_merit(names: Collection[str], column: Profile) -> float:
    """Score a column as the one that names the delivery point. Known names outweigh any header."""
    if column.says(*_NOT_A_PLACE):
        return 0
    is_headed = column.says("substation", "line", "name") or says_customers(column)
    return 2 * line_columns.share_registered(column, names) + is_headed


def _assign_point(sample: Sample, names: Collection[str]) -> None:
    """Find what names the delivery point. A substation's column does so alone, or with a feeder's."""
    if not sample.lacks("point") or sample.of("substation"):
        return
    if sample.take_best("point", partial(_point_merit, names), "text"):
        return
    columns = sample.free("text", "number")[:_MOST_CHOICES]
    choices = [sample.choice("point", [column.position]) for column in columns]
    sample.ask("point", _("Which column names the delivery point?"), choices, columns)


def _check_reason(sample: Sample) -> None:
    """Read a column headed "Reason" as the cause, if there is no other and its words are not our reasons."""
    column = sample.of("reason")
    if column is None or not column.counts or sample.is_chosen("reason"):
        return
    if sample.lacks("cause") and column.share(reason_in) < 1:
        sample.drop("reason")
        sample.assign("cause", [column.position], _("Its words are causes."), State.CERTAIN)
