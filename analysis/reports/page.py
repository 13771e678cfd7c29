"""What of a report fits on two printed pages. The workbook has the rest."""

from dataclasses import dataclass, replace
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.findings import period_text, three_digits
from core.numbers import significant
from core.periods import parse_period

Row = dict[str, Any]
_TEXTS = {"subject", "line", "start", "kind", "cause", "causes", "finding"}


@dataclass(frozen=True)
class Cell:
    text: str
    link: str = ""
    before: str = ""
    is_number: bool = False


@dataclass(frozen=True)
class Part:
    title: str
    headings: list[Cell]
    rows: list[list[Cell]]
    # How many rows of its table are only in the workbook.
    more: int
    wide: bool


@dataclass(frozen=True)
class Section:
    title: str
    findings: list[Cell]


def opening_sections(run: Run) -> list[Section]:
    """None for a report that was stored without findings, or that the log does not cover."""
    table = run.tables.filter(name="findings").first()
    if table is None or not any(run.tables.get(name="by_system").values["exposure_hours"]):
        return []
    rows = _rows(table)
    found = {
        name: [Cell(row["finding"], row["link"] or "") for row in rows if row["section"] == name]
        for name in ("changed", "unusual", "look_at")
    }
    return [
        Section(_("What changed"), [Cell(run.headline), *found["changed"]]),
        Section(
            _("What is unusual"),
            found["unusual"] or [Cell(_("No day, line or outage stands out from the rest."))],
        ),
        Section(_("What to look at"), found["look_at"] or [Cell(_("The record singles out no line."))]),
    ]


def _figure(name: str, value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if "unavailability" in name:
        return significant(100 * value, 2) if 0 < value < 1e-4 else f"{100 * value:.3f}"
    if name.endswith(("outages", "count", "checked", "rank")):
        return f"{value:,.0f}"
    return f"{value:,.{int(value < 1000)}f}" if "hours" in name else three_digits(value)


def _cell(table: ResultTable, row: Row, name: str) -> Cell:
    if name.startswith("scheduled."):
        return _cell(table, row["scheduled"], name.removeprefix("scheduled."))
    value = row[name]
    link = next(column["link"] for column in table.columns if column["name"] == name)
    link = "" if any(row[key] is None for key in row if f"{{{key}}}" in link) else link.format_map(row)
    if name in _TEXTS:
        return Cell(", ".join(value[:2]) if isinstance(value, list) else value or "–", link)
    text = _figure(name, value) + "+" * bool(name == "duration_hours" and row["open"])
    before = _figure(name, row[f"{name}_before"]) if row.get(f"{name}_before") is not None else ""
    return Cell(text, link if value else "", before, is_number=True)


def _rows(table: ResultTable) -> list[Row]:
    return [dict(zip(table.values, row, strict=True)) for row in zip(*table.values.values(), strict=True)]


def _part(
    table: ResultTable,
    title: str,
    rows: list[Row],
    most: int,
    headings: dict[str, str],
    *,
    wide: bool = False,
) -> Part:
    cells = [[_cell(table, row, name) for name in headings] for row in rows[:most]]
    head = [Cell(label, is_number=name not in _TEXTS) for name, label in headings.items()]
    for at, heading in enumerate(head):
        # A column with brackets keeps room for them in every row, so that its figures line up.
        if any(row[at].before for row in cells):
            head[at] = replace(heading, before=_("before"))
            for row in cells:
                row[at] = replace(row[at], before=row[at].before or "–")
    return Part(title, head, cells, max(len(rows) - most, 0), wide)


def _forced(table: ResultTable) -> list[Row]:
    return [row for row in _rows(table) if row["kind"] == "forced"]


def _indices(table: ResultTable, title: str, subject: str, most: int) -> Part:
    scheduled = {row["subject"]: row for row in _rows(table) if row["kind"] == "scheduled"}
    rows = [row | {"scheduled": scheduled[row["subject"]]} for row in _forced(table)]
    headings = {
        "subject": subject,
        "outages": _("Forced"),
        "outage_hours": _("Hours"),
        "rate_per_year": _("Forced, a line-year"),
        "unavailability": _("Forced unavailability, %"),
        "scheduled.outages": _("Scheduled"),
        "scheduled.outage_hours": _("Hours"),
    }
    if table.name == "by_line":
        # One line's count in a month, times twelve, would pass for its yearly rate.
        del headings["rate_per_year"]
    return _part(table, title, rows, most, headings, wide=True)


def page_parts(run: Run) -> dict[str, Any]:
    tables = {table.name: table for table in run.tables.all()}
    system, causes, longest, weakest, completeness = (
        tables[name] for name in ("by_system", "by_cause", "longest", "weakest", "completeness")
    )
    forced, scheduled = _rows(system)
    key_figures = [
        (_("Forced outages"), "forced", _cell(system, forced, "outages")),
        (_("Forced, hours"), "forced", _cell(system, forced, "outage_hours")),
        # Totals, and reports stored without them, tell no sustained durations.
        (_("Sustained, mean hours"), "forced", _cell(system, forced, "mean_sustained_hours"))
        if forced.get("mean_sustained_hours") is not None
        or (not forced["outages"] and "mean_sustained_hours" in forced)
        else (_("Mean of all forced, hours"), "forced", _cell(system, forced, "mean_duration_hours")),
        (_("Forced unavailability, %"), "forced", _cell(system, forced, "unavailability")),
        (_("Scheduled outages"), "scheduled", _cell(system, scheduled, "outages")),
        (_("Scheduled, hours"), "scheduled", _cell(system, scheduled, "outage_hours")),
    ]
    groups = _indices(tables["by_group"], _("By group"), _("Group"), 4)
    in_groups = any(row["key"] is not None for row in _rows(tables["by_group"]))
    by_length = _forced(longest)[:3] + [row for row in _rows(longest) if row["kind"] != "forced"][:2]
    found = [
        row
        for row in _rows(completeness)
        if row["count"] or row["count_before"] or row["check"] == "months_not_covered"
    ]
    parts = [
        *[groups] * in_groups,
        _indices(tables["by_line"], _("By line, the most forced outages first"), _("Line"), 10),
        _part(
            weakest,
            weakest.title,
            _rows(weakest),
            6,
            {
                "line": _("Line"),
                "rank": _("Rank"),
                "pooled_rate": _("Pooled rate a year"),
                "expected_rate": _("Length predicts"),
                "stands_out": _("Stands out"),
                "causes": _("Leading causes"),
            },
            wide=True,
        ),
        _part(
            longest,
            longest.title,
            by_length,
            5,
            {
                "start": _("Start"),
                "line": _("Line"),
                "kind": _("Kind"),
                "cause": _("Cause"),
                "outage_hours": _("Hours in this period"),
                "duration_hours": _("In all"),
            },
            wide=True,
        ),
        _part(
            causes,
            _("Causes of forced outages"),
            _forced(causes),
            8,
            {"subject": _("Cause"), "outages": _("Outages"), "outage_hours": _("Hours")},
        ),
        _part(
            completeness,
            completeness.title,
            found,
            8,
            {"finding": _("Finding"), "count": _("Found"), "checked": _("Out of")},
        ),
    ]
    return {
        "sections": opening_sections(run),
        "before": period_text(run.inputs["before"])
        if forced["outages_before"] is not None or scheduled["outages_before"] is not None
        else "",
        "notes": run.inputs.get("page_notes", run.notes),
        "key_figures": key_figures,
        "parts": parts,
        **_bars(tables["by_month"]),
    }


def _bars(table: ResultTable) -> dict[str, Any]:
    months = [row | {"day": parse_period(row["month"])[0]} for row in _forced(table)]
    return {
        "months": months,
        "has_year_before": any(row["outages_before"] is not None for row in months),
        "tallest": max(row[name] or 0 for row in months for name in ("outages", "outages_before")),
    }
