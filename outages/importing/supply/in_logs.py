"""The columns of a log of outages that tell who lost supply, and until when."""

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import MEGAWATTS

# How words for what is supplied begin, in the languages that the importer knows.
_SUPPLY = (
    *("supply", "supplies", "load", "power", "customer", "consumer", "versorg", "wiederversorg", "last"),
    *("suministro", "carga", "aliment", "fornecimento", "питани", "нагрузк", "التغذ", "الحمل"),
)
_CUSTOMERS = ("customer", "consumer", "kunden", "client", "usuario", "абонент", "потребител", "المشترك")
_AFFECTED = ("affect", "interrupt", "lost", "deliver", "point", "betroff", "afect")


def _says(column: Profile, beginnings: tuple[str, ...]) -> bool:
    return any(word.startswith(beginnings) for word in vocabulary.words_of(column.title))


def says_customers(column: Profile) -> bool:
    return _says(column, _CUSTOMERS)


def _place_merit(column: Profile) -> float:
    """Score above 0 for a header that names a substation, other than one at the line's end."""
    if column.says("from", "to", "cause", "notes"):
        return 0
    return column.says("substation") + 2 * _says(column, _AFFECTED)


def _tells_return_of_supply(column: Profile) -> bool:
    is_of_return = column.says("end") or _says(column, ("wiederversorg",))
    return is_of_return and _says(column, _SUPPLY)


def assign_lost_supply(sample: Sample) -> None:
    """Find the substation, the MW and the time at which supply returned, if the log has them all.

    Call it before the outage's own end is looked for.
    """
    times = sample.free("instant", "date", "clock")
    returns = list(filter(_tells_return_of_supply, times))
    has_other_end = any(column.says("end", "duration") for column in times if column not in returns)
    has_other_end = has_other_end or any(map(sample.of, ("end", "end_date", "duration")))
    has_place = sample.of("point") or any(map(_place_merit, sample.free("text")))
    if sample.lacks("supply_end") and returns and has_other_end and has_place and not sample.is_chosen("end"):
        evidence = _("With the substation beside it, a row gives an interruption too.")
        sample.assign("supply_end", [column.position for column in returns[:2]], evidence)
    if not sample.of("supply_end"):
        return
    sample.take_best("point", _place_merit, "text")
    sample.take_best("load_lost_mw", _names_megawatts, "number")
    sample.take_best("customers", says_customers, "number")


def _names_megawatts(column: Profile) -> bool:
    return bool(unit_in(column.title, MEGAWATTS)) and not column.says("rating")
