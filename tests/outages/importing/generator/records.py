"""The known log as a file's records: which rows stand for its outages, and what their cells hold."""

from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

from tests.outages.importing.generator import cells
from tests.outages.importing.generator import known_log as known


@dataclass(frozen=True)
class Record:
    outage: known.Outage
    number: int
    revision: int = 2
    status: str = "done"
    repeat: str = "continuous"
    equipment: str = "overhead"
    action: str = ""


def outages_for(habits):
    """What the file will mean."""
    outages = known.CORE + habits.random.sample(known.WITHIN_A_DAY, habits.random.choice([2, 6, 10]))
    outages += known.OVERNIGHT + known.DAILY
    if habits.times not in ("one_date", "month_sheets") or "row_a_day" in habits:
        outages += known.LONG
    outages += [known.OPEN] * ("open" in habits) + [known.CARRIED_OVER] * ("carried_over" in habits)
    return sorted(outages, key=lambda outage: outage.start)


def _days(record):
    start, end = record.outage.start, record.outage.end
    while (
        end
        and record.repeat != "daily"
        and (midnight := datetime.combine(start.date() + timedelta(1), time(), known.ZONE)) < end
    ):
        yield replace(record, outage=record.outage._replace(start=start, end=midnight))
        start = midnight
    yield replace(record, outage=record.outage._replace(start=start))


def _switchings(record):
    outage = record.outage
    yield replace(record, action="tripped" if outage.kind == "forced" else "off")
    if outage.end:
        yield replace(record, outage=outage._replace(start=outage.end), action="on")


def records_for(habits, outages):
    records = [Record(outage, 4100 + 7 * number) for number, outage in enumerate(outages)]
    if "daily" in habits:
        records = [each for each in records if each.outage not in known.DAILY]
        records.append(Record(known.DAILY[0]._replace(end=known.DAILY[-1].end), 5001, repeat="daily"))
    again = next(each for each in records if each.outage == known.CORE[2])
    if "revisions" in habits:
        shorter = again.outage._replace(end=again.outage.end - timedelta(hours=2))
        records.insert(habits.random.choice([0, len(records)]), replace(again, outage=shorter, revision=1))
    if "repeated" in habits:
        records.append(again)
    if "cancelled" in habits:
        records += [Record(each, 5100 + at, status="cancelled") for at, each in enumerate(known.CANCELLED)]
    if "breakers" in habits:
        records += [Record(each, 5200 + at, equipment="breaker") for at, each in enumerate(known.OF_BREAKERS)]
    if "future" in habits:
        records.append(Record(known.FUTURE, 5300))
    if "row_a_day" in habits or habits.times == "switchings":
        split = _days if "row_a_day" in habits else _switchings
        records = [part for record in records for part in split(record)]
    records.sort(key=lambda each: (each.outage.line if habits.order == "by_line" else 0, each.outage.start))
    if habits.order == "shuffled":
        habits.random.shuffle(records)
    return records[::-1] if habits.order == "newest_first" else records


def line_name(habits, line):
    ends = "-".join(habits.all("substations")[end] for end in line[:2])
    return f"{ends} 132kV {line.circuit}" if habits.lines == "with_voltage" else f"{ends} {line.circuit}"


def _line_cells(habits, record):
    line, names = record.outage.line, habits.all("substations")
    ends = {"from": names[line.from_end], "to": names[line.to_end]}
    found = {"line": line_name(habits, line)}
    if record.equipment == "breaker":
        found = {"line": f"{names[line.from_end]} Q{line.to_end}"}
    elif habits.lines == "circuit_column":
        found = {"line": "-".join(ends.values()), "circuit": line.circuit}
    elif habits.lines == "ends_and_circuit":
        found = ends | {"circuit": line.circuit}
    elif habits.lines == "sheets":
        found = {}
    return found | (ends if "ends" in habits else {})


def _time_cells(habits, record):
    outage = record.outage
    start, end = cells.wall(habits, outage.start), outage.end and cells.wall(habits, outage.end)
    start_day, start_clock = cells.day(habits, start), cells.clock(habits, start)
    still_out = habits.word("still_out") if habits.order == "by_start" else None
    end_day, end_clock = (cells.day(habits, end), cells.clock(habits, end)) if end else (still_out, None)
    if "row_a_day" in habits and end and end.time() == time():
        end_day, end_clock = start_day, "24:00"
    begin, finish = cells.instant(habits, start), cells.instant(habits, end) if end else still_out
    length = end and cells.duration(habits, outage.start, outage.end)
    found = {
        "instants": {"start": begin, "end": finish},
        "apart": {
            "start_date": start_day,
            "start_time": start_clock,
            "end_date": end_day,
            "end_time": end_clock,
        },
        "one_date": {"date": start_day, "start_time": start_clock, "end_time": end_clock or still_out},
        "month_sheets": {"day": start.day, "start_time": start_clock, "end_time": end_clock or still_out},
        "duration": {"start": begin, "duration": length},
        "both": {"start": begin, "end": finish, "duration": length},
        "start_date_only": {"start": start_day, "end": finish, "duration": length},
        "switchings": {
            "date": start_day,
            "time": start_clock,
            "action": record.action and habits.word(record.action),
        },
    }[habits.times]
    if "planned" in habits:
        early, is_planned = start.replace(minute=0) - timedelta(hours=1), outage.kind == "scheduled"
        planned = {
            "planned_start": early,
            "planned_end": (end or start).replace(minute=0) + timedelta(hours=2),
        }
        found = {
            key: cells.instant(habits, each) if is_planned else None for key, each in planned.items()
        } | found
    if "updated" in habits:
        found["updated"] = cells.instant(
            habits, datetime(2024, 4, 30, 9) + timedelta(minutes=record.number % 400)
        )
    return found


def cells_of(habits, record, row_number):
    """By the key of each column's header."""
    kind, pick = record.outage.kind, habits.random.choice
    kinds = {
        "column": {"kind": habits.word(kind)},
        "yes_no": {"is_forced": habits.word("yes" if kind == "forced" else "no")},
    }
    causes = habits.all(f"{kind}_causes")
    before = {"serial": row_number, "id": f"OT-{record.number}"}
    after = {
        "cause": causes[record.number % len(causes)],
        "notes": pick([None, f"{pick(causes)}, {pick(habits.all('substations'))}, {pick(range(2, 90))} km"]),
        "operator": pick(["Shift A", "Shift B", "Shift C"]),
        "region": "NE" if record.outage.line.from_end else "SW",
        "voltage": 132,
    }
    said = {
        "revision": ("revisions", record.revision),
        "status": ("cancelled", habits.word(record.status)),
        "repeat": ("daily", habits.word(record.repeat)),
        "equipment": ("breakers" if "breakers" in habits else "equipment", habits.word(record.equipment)),
    }
    return {
        **{key: cell for key, cell in before.items() if key in habits},
        **_line_cells(habits, record),
        **({} if habits.times == "switchings" else kinds.get(habits.kinds, {})),
        **_time_cells(habits, record),
        **{key: cell for key, (habit, cell) in said.items() if habit in habits},
        **{key: cell for key, cell in after.items() if key in habits},
    }
