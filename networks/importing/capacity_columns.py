"""The columns of a table of lines or substations that capacity studies and drawings use."""

import math
import re
from typing import Any

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, CellError, plain
from core.sheets.layout.columns import Column
from core.sheets.layout.fields import header_key, split_title, unit_in
from core.sheets.tables.reading import Field, Row
from core.sheets.values.numbers import read_number
from core.sheets.values.units import MEGAWATTS
from networks.models import Line, Substation

_MVA = {"mva": 1.0, "мва": 1.0, "kva": 0.001}
_AMPERES = {**dict.fromkeys(["a", "amp", "amps", "ampere", "amperes", "а"], 1.0), "ka": 1000.0}
_OHMS = dict.fromkeys(["ohm", "ohms", "ω", "ом"], 1.0)
# A header such as x_ohm_per_km ends in "km".
_OHMS_PER_KM = dict.fromkeys(["km", *(f"{ohm}{per}km" for ohm in _OHMS for per in ("/", " per "))], 1.0)
_PER_UNIT = dict.fromkeys(["pu", "p.u", "per unit", "pu on 100 mva"], 1.0) | dict.fromkeys(
    ["percent", "%", "% on 100 mva", "% on 100mva"], 0.01
)
_RATINGS, _REACTANCES = MEGAWATTS | _MVA | _AMPERES, _PER_UNIT | _OHMS | _OHMS_PER_KM
_DEGREES = {  # South and west are negative.
    **dict.fromkeys(["°", "n", "°n", "° n", "e", "°e", "° e"], 1.0),
    **dict.fromkeys(["s", "°s", "° s", "w", "°w", "° w"], -1.0),
}
_SEXAGESIMAL = re.compile(
    r"(-?)(\d{1,3}) ?[°o] ?([0-5]?\d(?:[.,]\d+)?) ?['′’] ?(?:([0-5]?\d(?:[.,]\d+)?) ?[\"'′’”]*)? ?([nsew]?)"
)
_RATED = ("rating", "thermal rating", "continuous rating", "cont rating", "normal rating", "thermal limit")
# More than the heaviest bundle of conductors carries.
_MOST_AMPERES = 6000

_CURRENT = Field(
    "current_a",
    "number",
    "ampacity, rated current, current rating, max current, imax, max i, "
    + ", ".join(f"{title} {unit}" for title in _RATED for unit in _AMPERES),
    units=_RATINGS,
    offered_units=("a", "ka"),
)
_RATING = Field(
    "rating_mw",
    "number",
    f"{', '.join(_RATED)}, rate a; capacity, limit, mva",
    units=_RATINGS,
    offered_units=("mw", "mva", "a"),
)
LOWEST_RATING = Field("lowest_rating", "raw", units=_RATINGS, offered_units=("",), by_header=False)
LINE_FIELDS = [
    _CURRENT,
    _RATING,
    Field(
        "reactance_ohm",
        "number",
        "x ohm, x ohms, x ω, x ohm per, reactance ohm per; x, x1",
        units=_REACTANCES,
        offered_units=("ohm", "pu", "percent"),
    ),
    Field("reactance_pu", "number", "x pu, x1 pu", units=_REACTANCES, offered_units=("pu", "percent", "ohm")),
]
SUBSTATION_FIELDS = [
    Field(
        "peak_mw", "number", "peak load, peak demand, max load, maximum load, maximum demand", units=MEGAWATTS
    ),
    Field(
        "capacity_mw",
        "number",
        "generation, generation capacity, generating capacity, installed capacity, pmax",
        units=MEGAWATTS | _MVA,
    ),
    Field("latitude", "raw", "lat, breitengrad, latitud, широта"),
    Field("longitude", "raw", "lon, long, lng, längengrad, longitud, долгота"),
]


def line_values(row: Row, line: Line, values: dict[str, Any]) -> dict[str, Any]:
    """Return a row's rating and reactance. Its voltage and length in `values` outrank the line's own."""
    voltage_kv = values.get("voltage_kv", line.voltage_kv)
    length_km = values.get("length_km", line.length_km)
    if values.get("asset_type", line.asset_type) == Line.AssetType.GENERATOR and row["current_a"] is None:
        # Its capacity is not bound by what a line of its voltage carries.
        return _rating(row, None) | _reactance(row, voltage_kv, length_km)
    return _rating(row, voltage_kv) | _reactance(row, voltage_kv, length_km)


def _title(row: Row, name: str) -> str:
    return row.layout.columns[name].title


def _unit_in_cell(cell: Cell) -> str:
    return re.split(r"\d", plain(cell))[-1].strip(" .")


def _unit(row: Row, name: str) -> str:
    """Return a field's unit as the cell names it, or else as the header does."""
    return _unit_in_cell(row.raw(name)[0]) or row.layout.columns[name].unit


def most_mw(voltage_kv: float) -> float:
    """Return a rating that no line of this voltage reaches."""
    return _MOST_AMPERES * math.sqrt(3) * voltage_kv / 1000


def _rating(row: Row, voltage_kv: float | None) -> dict[str, float]:
    """Return a row's rating in MW. Of several it is the lowest, but a 0 among them only means "not given"."""
    ratings_mw = []
    for field, column in _rating_columns(row):
        cell = row.cells[column.positions[0]]
        try:
            rating = (
                row[field.name]
                if field.type == "number"
                else row.table.conventions.number(field, column, cell)
            )
            if rating is not None:
                unit = _unit_in_cell(cell) or column.unit or ("a" if field.name == "current_a" else "")
                ratings_mw.append(_in_mw(row, column.title, rating, unit, voltage_kv))
        except CellError as error:
            row.refuse(column.positions, str(error))
    if not ratings_mw:
        return {}
    return {"rating_mw": min(filter(None, ratings_mw), default=0)}


def rating_unit(title: str) -> str:
    """Return the unit that the header of a rating names. The A of "Rate A" only tells it from B and C."""
    _stem, remark, is_bracketed = split_title(title)
    if remark in _RATINGS and (is_bracketed or header_key(title) not in ("ratea", "ratinga")):
        return remark
    return unit_in(title, MEGAWATTS | _MVA)


def _rating_columns(row: Row) -> list[tuple[Field, Column]]:
    """List the columns that give a row's rating, each with the unit of its own header."""
    columns = []
    for position in row.positions(LOWEST_RATING.name):
        title = row.layout.title(position)
        columns.append((LOWEST_RATING, Column((position,), title, rating_unit(title))))
    for field in (_RATING, _CURRENT):
        if not columns and row[field.name] is not None:
            columns.append((field, row.layout.columns[field.name]))
    return columns


def _in_mw(row: Row, title: str, rating: float, unit: str, voltage_kv: float | None) -> float:
    """Convert a rating from MW, MVA or amperes, and note how it was understood."""
    if rating < 0:
        raise CellError(_("The rating of %s must be 0 or more.") % row["line"])
    if unit in _AMPERES:
        if not voltage_kv:
            raise CellError(_("A rating in amperes needs the line's voltage."))
        row.table.note(_("Amperes under “%s” become MW at the line's voltage.") % title)
        return round(rating * math.sqrt(3) * voltage_kv / 1000, 6)
    if unit in _MVA or (not unit and header_key(title).endswith(("mva", "snom"))):
        row.table.note(_("MVA under “%s” are taken as MW, at a power factor of 1.") % title)
    elif not unit:
        row.table.note(_("Numbers under “%s” are taken as MW.") % title)
        if voltage_kv and rating > most_mw(voltage_kv):
            raise CellError(_("No line of this voltage carries so many MW. Put (A) or (MW) in the header."))
    return rating


def _reactance(row: Row, voltage_kv: float | None, length_km: float | None) -> dict[str, float | None]:
    """Return a row's reactance in ohms or per unit, and clear the other of the two."""
    name = "reactance_ohm" if row["reactance_pu"] is None else "reactance_pu"
    reactance = row[name]
    if reactance is None:
        return {}
    unit = _unit(row, name)
    if not unit:
        message = _(
            "“%(title)s” is not read, as it may be ohms or per unit. Put (ohm) or (pu) in the header, "
            "or give --column “reactance_ohm=%(title)s” or “reactance_pu=%(title)s”."
        )
        row.table.note(message % {"title": _title(row, name)})
        return {}
    if reactance == 0 and _title(row, name) != name:  # As a coupler between two busbars has.
        row.table.note(_("A 0 under “%s” gives no flow, and is taken as not known.") % _title(row, name))
    elif reactance == 0:
        row.refuse(name, _("A zero reactance gives no flow. Leave the cell empty if it is not known."))
    elif unit in _PER_UNIT:
        if _PER_UNIT[unit] != 1:
            row.table.note(_("Percentages under “%s” are taken to be on 100 MVA.") % _title(row, name))
        return {"reactance_pu": round(reactance, 12), "reactance_ohm": None}
    elif not voltage_kv:
        row.refuse(name, _("A reactance in ohms needs the line's voltage."))
    elif unit in _OHMS:
        return {"reactance_pu": None, "reactance_ohm": reactance}
    elif length_km:
        return {"reactance_pu": None, "reactance_ohm": reactance * length_km}
    else:
        row.refuse(name, _("A reactance per km needs the line's length."))
    return {}


def _coordinates(row: Row, station: Substation) -> dict[str, float | None]:
    """Return a row's latitude and longitude. Refuse it if the substation would have only one of them."""
    latitude = _degrees(row, "latitude")
    longitude = _degrees(row, "longitude")
    has_latitude = latitude is not None or station.latitude is not None
    has_longitude = longitude is not None or station.longitude is not None
    if has_latitude != has_longitude and not row.refused:
        field = "latitude" if has_latitude else "longitude"
        row.refuse(field, _("Give both latitude and longitude, or neither."))
    return {"latitude": latitude, "longitude": longitude}


def substation_values(row: Row, station: Substation) -> dict[str, float | None]:
    """Return a row's peak load, coordinates and generation, and note how its headers were understood."""
    values = {"peak_mw": row["peak_mw"], **_coordinates(row, station)}
    is_only_load = row["peak_mw"] is not None and not row.table.has("load_mw")
    if is_only_load and header_key(_title(row, "peak_mw")).startswith("peakload"):
        message = _("“%s” is taken as the mean load too, which overstates lost energy. Add a column load_mw.")
        row.table.note(message % _title(row, "peak_mw"))
        values["load_mw"] = row["peak_mw"]
    if row["capacity_mw"] is not None:
        title = _title(row, "capacity_mw")
        if _unit(row, "capacity_mw") in _MVA:
            row.table.note(
                _("“%s” is not read: in MVA it is likely the transformers', not generation.") % title
            )
        else:
            row.table.note(_("“%s” is taken as the generation that can be fed in there.") % title)
            values["capacity_mw"] = row["capacity_mw"]
    return values


def _degrees(row: Row, name: str) -> float | None:
    """Read an angle such as 36.19, 36.19° N or 36°11'24"N."""
    text = "".join(map(plain, row.raw(name)))
    if not text:
        return None
    if match := _SEXAGESIMAL.fullmatch(text.replace(",", ".")):
        sign, whole, minutes, seconds, side = match.groups("0")
        degrees = float(whole) + float(minutes) / 60 + float(seconds) / 3600
        return -degrees if sign or side in ("s", "w") else degrees
    try:
        # No angle reaches a thousand, so either mark is a decimal one.
        return read_number(row.raw(name)[0], lambda number: "," if "," in number else ".", _DEGREES)
    except CellError as error:
        row.refuse(name, str(error))
        return None
