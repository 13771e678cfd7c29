"""A large invented register and log, as the files that a utility would import."""

import csv
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

YEARS = 20
OUTAGES_A_LINE = 500
_CAUSES = {
    "forced": ["Lightning", "Vegetation", "Unknown", "Fire", ""],
    "scheduled": ["Maintenance", "Switching"],
}
_NOTES = ["", "", "Invented. Patrol found nothing.", "Invented. Insulator replaced at tower 112."]


def line_name(number: int) -> str:
    return f"Line {number:04}"


def write_register(folder: Path, lines: int) -> None:
    """A ring of substations with short chords, a tenth of them sources."""
    random, stations = Random(1), lines * 2 // 3
    rows = [
        [f"Station {at}", at % 10 == 0, "" if at % 10 == 0 else random.randrange(5, 90)]
        for at in range(stations)
    ]
    _write(folder / "substations.csv", ["substation", "source", "load_mw"], rows)
    rows = []
    for number in range(lines):
        start, step = (
            (number, 1) if number < stations else (random.randrange(stations), random.randrange(1, 5))
        )
        ends = [f"Station {start}", f"Station {(start + step) % stations}"]
        rows.append(
            [
                line_name(number),
                *ends,
                random.choice([132, 220, 400]),
                random.randrange(5, 200),
                f"Region {number % 8}",
            ]
        )
    _write(folder / "lines.csv", ["line", "from", "to", "voltage_kv", "length_km", "group"], rows)


def write_outages(path: Path, lines: int) -> None:
    """In order of time, up to now. The latest few are still open."""
    random, now, count = Random(2), datetime.now(UTC).replace(microsecond=0), lines * OUTAGES_A_LINE
    first = datetime(now.year - YEARS + 1, 1, 2, tzinfo=UTC)

    def row(number: int) -> list[object]:
        start = first + timedelta(seconds=int((now - first).total_seconds() * number / count))
        kind = random.choice(list(_CAUSES))
        end = start + timedelta(minutes=0 if random.random() < 0.15 else int(random.lognormvariate(4.5, 1.3)))
        times = [start.isoformat(" "), end.isoformat(" ") if end < now else ""]
        return [
            line_name(random.randrange(lines)),
            kind,
            *times,
            random.choice(_CAUSES[kind]),
            random.choice(_NOTES),
            number,
        ]

    _write(path, ["line", "kind", "start", "end", "cause", "notes", "external_id"], map(row, range(count)))


def _write(path: Path, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)
