"""The columns of a log and of a table of totals, and the options of an import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from core.sheets.decisions.options import Options
from core.sheets.tables.reading import Field
from core.sheets.tables.state import TableState
from core.sheets.values.units import HOURS, KILOMETRES, MEGAWATT_HOURS, MEGAWATTS
from networks.importing.line_columns import CIRCUIT, LENGTH, LINE, VOLTAGE
from networks.importing.register_columns import LINE_FIELDS, SUBSTATION_FIELDS
from outages.models.imports import Content


@dataclass(frozen=True, kw_only=True)
class ImportOptions(Options):
    # By field: a word, and its meaning.
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    line: str = ""
    kind: str = ""
    timezone: str = ""
    repeated_hour: str = ""
    covers: Sequence[str] = ()
    covers_lines: str = ""  # "all", or "own" for those that the file names.
    group: str = ""
    source: str = ""
    update: bool = False
    create_lines: bool = False
    create_points: bool = False
    propose_lines: bool = False  # Offer to add unknown equipment, and lines though the register has some.
    # For a case: the fields of `networks.cases.planning.Answers`, and which review was confirmed.
    case: Mapping[str, Any] = field(default_factory=dict)


def options_of(table: TableState) -> ImportOptions:
    """Those that were given, with what the reading has proposed so far."""
    return ImportOptions.of(vars(table.options))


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
DURATION = Field(
    "duration", "raw", "outage duration, downtime, dauer, durée, المدة; hours, minutes", units=HOURS
)
_NAME_FIELDS = [LINE, CIRCUIT, Field("from", by_header=False), Field("to", by_header=False)]
LOAD = Field(
    "load_mw",
    "number",
    "load lost, lost load, load lost mw, mw lost, load interrupted, mw interrupted, load shed; mw, kw",
    units=MEGAWATTS,
)
CUSTOMERS = Field("customers", "integer", "customers affected, customers interrupted, consumers")
OUTAGE_FIELDS = [
    *_NAME_FIELDS,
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
    DURATION,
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
    Field("phases", "raw"),
    Field("protection", "raw"),
    Field("fault_distance_km", "raw", "distance to fault, distance to the fault", units=KILOMETRES),
    Field("auto_reclose", "raw"),
    Field("other_columns", "text"),
    Field("event"),
    Field("voided", "flag"),
    Field("void_reason", "text"),
    # Only a new line needs these, so a bad one must not refuse another line's outage.
    *(replace(each, type="raw") for each in (LENGTH, VOLTAGE)),
    *(Field(name, by_header=False) for name in ("asset_type", "status", "daily", "action", "revision")),
    Field("energised", by_header=False),  # Whether the line stayed in service during the work.
    Field("outage_ref", by_header=False),  # An id that, unlike external_id, does not keep equal rows apart.
    *(Field(name, "moment", by_header=False) for name in ("planned_start", "planned_end")),
    # An export's own: the zone of its dates, and a number that tells two equal outages apart.
    Field("time_zone", synonyms="tz"),
    Field("record"),
    # Who lost supply, and when it came back. With these a row gives an interruption too.
    Field("point", by_header=False),
    Field("supply_end", "moment", by_header=False),
    replace(CUSTOMERS, type="raw", by_header=False),
]

_AS_IN_A_LOG = {
    *("kind", "start", "start_date", "start_minute", "end", "end_date", "end_minute", "duration"),
    *("planned_start", "planned_end", "status", "notes", "external_id", "outage_ref", "revision", "source"),
    *("energy_not_supplied_mwh", "other_columns", "voided", "void_reason", "time_zone", "record"),
}
INTERRUPTION_FIELDS = [
    Field("point", synonyms="delivery point, supply point, load point, feeder, feeder name; name, customer"),
    Field("substation", synonyms="station, substation name, umspannwerk, subestación, poste, подстанция"),
    *(each for each in OUTAGE_FIELDS if each.name in _AS_IN_A_LOG),
    # Their cells may be words, such as "None" and "Unknown".
    *(replace(each, type="raw") for each in (LOAD, CUSTOMERS)),
    Field("cause", synonyms="interruption cause, outage cause, ursache, causa, причина, السبب"),
    Field("reason"),
]

_AS_FOR_WORK_DONE = {
    *("start", "start_date", "start_minute", "end", "end_date", "end_minute", "duration"),
    *("planned_start", "planned_end", "status", "daily", "cause", "notes", "external_id", "outage_ref"),
    *("kind", "revision", "voltage_kv", "time_zone"),
}
PLAN_FIELDS = [*_NAME_FIELDS, *(each for each in OUTAGE_FIELDS if each.name in _AS_FOR_WORK_DONE)]

PERIOD = ["period", "year", "month"]
TOTAL_FIELDS = [
    *_NAME_FIELDS,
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
    Content.INTERRUPTIONS: [
        *("point", "kind", "start", "end", "load_mw", "customers", "cause", "reason", "notes", "external_id")
    ],
    Content.PLANS: ["line", "start", "end", "cause", "notes", "daily", "external_id"],
    Content.LINES: [each.name for each in LINE_FIELDS],
    Content.SUBSTATIONS: [each.name for each in SUBSTATION_FIELDS],
    Content.TOTALS: ["line", "period", "kind", "outages", "outage_hours"],
}
