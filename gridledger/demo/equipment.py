"""The invented power station and teed circuit, and their outages."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from random import Random
from typing import Any, NamedTuple

from core.periods import day_start
from networks import register
from networks.models import Line, Substation
from outages.models import Cause, Kind, Outage

_TEE = "Midvale-Millbrook-Oakridge"
_TEE_SECTIONS_KM = {"Midvale": 31, "Millbrook": 42, "Oakridge": 36}
_UNITS, _UNIT_MW = 3, 40
_OHMS_PER_KM = 0.41


class _Habits(NamedTuple):
    trips_per_year: float
    repair_hours: float
    works_per_year: float
    work_hours: float
    cause: str


_HABITS = {
    "generator": _Habits(5, 30, 1, 120, "Substation equipment failure"),
    "transformer": _Habits(0.2, 60, 0.5, 8, "Substation equipment failure"),
    "busbar": _Habits(0.3, 3, 0.5, 6, "Birds or animals"),
    "overhead": _Habits(5, 2.5, 1, 7, "Lightning"),
}


def add_to_register(in_service_on: date) -> None:
    """Add a power station of three units behind a transformer, and a tee between three substations."""

    def add(name: str, **fields: Any) -> None:
        register.save_line(Line(name=name, in_service_on=in_service_on, **fields), by=None)

    station = Substation(name="Ashby", is_source=True, latitude=40.30, longitude=-40.78)
    junction = Substation(name="Fen Tee", is_junction=True, latitude=40.30, longitude=-41.66)
    register.save_named(station, by=None)
    register.save_named(junction, by=None)
    for number in range(1, _UNITS + 1):
        add(f"Ashby unit {number}", asset_type="generator", from_substation=station, rating_mw=_UNIT_MW)
    add("Ashby busbar", asset_type="busbar", from_substation=station, voltage_kv=110)
    add(
        "Ashby transformer",
        asset_type="transformer",
        from_substation=station,
        to_substation=Substation.objects.get(name="Southcross"),
        voltage_kv=220,
        rating_mw=150,
        reactance_pu=0.08,
    )
    for end, length_km in _TEE_SECTIONS_KM.items():
        add(
            f"{end}-Fen Tee",
            part_of=_TEE,
            from_substation=Substation.objects.get(name=end),
            to_substation=junction,
            voltage_kv=110,
            length_km=length_km,
            rating_mw=100,
            reactance_ohm=round(_OHMS_PER_KM * length_km, 1),
        )


def entry_on(assets: Sequence[Line], day: date, causes: Mapping[str, Cause]) -> list[Outage]:
    """The day's outage of one piece of equipment, or of a teed circuit's sections. Mostly there is none."""
    habits = _HABITS.get(assets[0].asset_type)
    if habits is None:
        return []
    random = Random(f"{assets[0].name} {day}")
    if random.random() < habits.trips_per_year / 365:
        kind, cause = Kind.FORCED, habits.cause
        start = day_start(day) + timedelta(minutes=random.randrange(24 * 60))
        hours = random.expovariate(1 / habits.repair_hours)
    elif random.random() < habits.works_per_year / 365:
        kind, cause = Kind.SCHEDULED, "Maintenance"
        start = day_start(day) + timedelta(hours=8)
        hours = habits.work_hours
    else:
        return []
    end = start + timedelta(minutes=round(60 * hours) + 1)
    fields = {"kind": kind, "start": start, "end": end, "cause": causes.get(cause), "notes": "Invented."}
    return [Outage(line=asset, **fields) for asset in assets]
