"""The columns of a log and of a table of totals, and the options of an import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from core.sheets.cells import HOURS, MEGAWATT_HOURS, MEGAWATTS
from core.sheets.options import Options
from core.sheets.reading import Field, Table
from networks.importing import LENGTH, LINE, LINE_FIELDS, SUBSTATION_FIELDS, VOLTAGE, known_names
from outages.models import Cause
from outages.models.imports import Content


@dataclass(frozen=True, kw_only=True)
class ImportOptions(Options):
    values: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict
    )  # By field: a word, and its meaning.
    kind: str = ""
    timezone: str = ""
    repeated_hour: str = ""
    covers: Sequence[str] = ()
    covers_lines: str = ""  # "all", or "own" for those that the file names.
    group: str = ""
    accept: bool = False
    source: str = ""
    update: bool = False
    create_lines: bool = False
    skip_invalid: bool = False


def _phrases(events: str, parts: str) -> str:
    """Headers such as "start date", "date start" and "date of start"."""
    pairs = [(event, part) for event in events.split(",") for part in parts.split(",")]
    return ", ".join(f"{event} {part}, {part} {event}, {part} of {event}" for event, part in pairs)


_OUT = "start, begin, out, off, trip, tripping, tripped, outage, outage start, open, opened, from, fault"
_IN = "end, finish, in, on, restoration, restore, restored, return, outage end, close, closed, to, back"
_TIME = "time, datetime, date and time, hour, timestamp, at"

KIND = Field(
    "kind", synonyms="outage type, type of outage, outage kind, نوع; type, art, typ, category, class"
)
OUTAGE_FIELDS = [
    LINE,
    KIND,
    Field(
        "start",
        "moment",
        f"{_phrases(_OUT, _TIME)}, started, begin, outage start, tripped, beginn, début, inicio, начало;"
        "time, hour, datetime, timestamp, out, off, from, von, zeit, uhrzeit, الوقت, من",
    ),
    Field("start_date", "moment", f"{_phrases(_OUT, 'date, day')}; date, datum, fecha, дата, التاريخ"),
    Field("start_minute", "raw", f"{_phrases(_OUT, 'minute, min')}; minute"),
    Field(
        "end",
        "moment",
        f"{_phrases(_IN, _TIME)}, ended, finish, outage end, restored, restoration, back in service, "
        "return to service, ende, fin, конец, окончание; in, on, to, until, bis, الى",
    ),
    Field("end_date", "moment", _phrases(_IN, "date, day")),
    Field("end_minute", "raw", _phrases(_IN, "minute, min")),
    Field("duration", "raw", "outage duration, downtime, dauer, durée, المدة; hours, minutes", units=HOURS),
    Field("cause", synonyms="outage cause, cause of outage, reason, ursache, causa, причина, السبب"),
    Field(
        "notes", "text", "note, remarks, remark, comments, comment, bemerkung, ملاحظات; description, details"
    ),
    Field(
        "external_id", synonyms="outage id, outage no, outage number; event id, ticket, reference, ref, id"
    ),
    Field("source"),
    Field("fault_type", synonyms="type of fault"),
    Field("weather"),
    Field("location", synonyms="fault location"),
    Field("mode"),
    Field("load_lost_mw", "number", "lost load", units=MEGAWATTS),
    Field("energy_not_supplied_mwh", "number", "ens", units=MEGAWATT_HOURS),
    Field("event"),
    Field("voided", "flag"),
    Field("void_reason", "text"),
    # An export's own: the zone of its dates, and a number that tells two equal outages apart.
    Field("time_zone", synonyms="tz"),
    Field("record"),
    Field("ignore", "raw"),  # The user's word that a column is no part of a start or end.
]

PERIOD = ["period", "year", "month"]
TOTAL_FIELDS = [
    LINE,
    Field("period", "moment", "year month"),
    Field("year", "raw"),
    Field("month", "raw"),
    KIND,
    Field(
        "outages", "integer", "number of outages, no of outages, outage count; count, number", required=True
    ),
    Field(
        "outage_hours", "hours", "hours out, outage duration, total duration; hours, duration", units=HOURS
    ),
]

TEMPLATES: dict[str, list[str]] = {
    Content.OUTAGES: ["line", "kind", "start", "end", "cause", "notes", "external_id"],
    Content.LINES: [each.name for each in LINE_FIELDS],
    Content.SUBSTATIONS: [each.name for each in SUBSTATION_FIELDS],
    Content.TOTALS: ["line", "period", "kind", "outages", "outage_hours"],
}


def open_table(content: str, path: Path, options: ImportOptions) -> Table:
    kind = [] if options.kind else [["kind"]]
    # Unless lines are created, a bad length must not refuse an outage.
    of_lines = [each if options.create_lines else replace(each, type="raw") for each in (LENGTH, VOLTAGE)]
    fields, needed = {
        Content.OUTAGES: (OUTAGE_FIELDS + of_lines, [["start", "start_date"], *kind]),
        Content.LINES: (LINE_FIELDS, []),
        Content.SUBSTATIONS: (SUBSTATION_FIELDS, []),
        Content.TOTALS: (TOTAL_FIELDS, [PERIOD, *kind]),
    }[Content(content)]
    known = [*known_names(), *Cause.objects.values_list("name", flat=True)]
    return Table(path, fields, options, known, needed)
