"""The parts of a report that fit on two printed pages. The workbook has the rest."""

from dataclasses import dataclass, replace
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.findings import period_text, three_digits
from analysis.rendering.tables import date_in_order
from analysis.targets.page import page_rows
from core.numbers import significant
from core.periods import parse_period
from core.site_dates import site_date_order

Row = dict[str, Any]
_TEXT_COLUMNS = {"subject", "line", "start", "kind", "cause", "causes", "finding", "type", "point", "reason"}


@dataclass(frozen=True)
class Cell:
    text: str
    link: str = ""
    # The same figure of the period before, which is printed in brackets.
    before: str = ""
    is_number: bool = False


@dataclass(frozen=True)
class Part:
    """The head of one table."""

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


def page_parts(run: Run) -> dict[str, Any]:
    """The template's context for a report that is done."""
    tables = {table.name: table for table in run.tables.all()}
    parts = []
    if "worst_served" in tables and tables["interruptions_by_reason"].row_count:
        parts += [_reasons(tables["interruptions_by_reason"]), _worst_served(tables["worst_served"])]
    if _has_figures(tables["by_group"], "key"):
        parts.append(_indices(tables["by_group"], _("By group"), _("Group"), most=4))
    parts += [
        _indices(tables["by_line"], _("By line, the most forced outages first"), _("Line"), most=10),
        _weakest_lines(tables["weakest"]),
        _longest_outages(tables["longest"]),
        _causes(tables["by_cause"]),
        _completeness(tables["completeness"]),
    ]
    if "set_apart" in tables:
        parts.append(_blackouts(tables["set_apart"]))
    if "equipment" in tables:
        parts.append(_equipment(tables["equipment"]))
    is_compared = _has_figures(tables["by_system"], "outages_before")
    return {
        "sections": opening_sections(run),
        "before": period_text(run.inputs["before"]) if is_compared else "",
        "notes": run.inputs.get("page_notes", run.notes),
        "key_figures": _key_figures(tables["by_system"]),
        "parts": parts,
        "interruptions": _interruptions(run, tables.get("interruptions")),
        "targets": page_rows(tables["targets"].all_rows()) if "targets" in tables else [],
        "targets_title": tables["targets"].title if "targets" in tables else "",
        **_monthly_bars(tables["by_month"]),
    }


def opening_sections(run: Run) -> list[Section]:
    """The findings by section. A report stored without any, or that the log does not cover, has none."""
    table = run.tables.filter(name="findings").first()
    if table is None or not any(run.tables.get(name="by_system").values["exposure_hours"]):
        return []
    found: dict[str, list[Cell]] = {"changed": [Cell(run.headline)], "unusual": [], "look_at": []}
    for row in table.all_rows():
        found[row["section"]].append(Cell(row["finding"], row["link"] or ""))
    # Only an edition of an earlier release has an empty section. It does not tell what was checked.
    nothing = [Cell(_("This edition lists nothing here."))]
    return [
        Section(_("What changed"), found["changed"]),
        Section(_("What is unusual"), found["unusual"] or nothing),
        Section(_("What to look at"), found["look_at"] or nothing),
    ]


def _key_figures(system: ResultTable) -> list[tuple[str, str, Cell]]:
    """The figures at the head of the page, each with its label and the kind that colours it."""
    forced, scheduled = system.all_rows()
    # Totals, and reports stored without the column, tell no sustained durations.
    is_sustained_known = forced.get("mean_sustained_hours") is not None
    is_quiet = "mean_sustained_hours" in forced and not forced["outages"]
    if is_sustained_known or is_quiet:
        mean_label, mean_column = _("Sustained, mean hours"), "mean_sustained_hours"
    else:
        mean_label, mean_column = _("Mean of all forced, hours"), "mean_duration_hours"
    return [
        (_("Forced outages"), "forced", _cell(system, forced, "outages")),
        (_("Forced, hours"), "forced", _cell(system, forced, "outage_hours")),
        (mean_label, "forced", _cell(system, forced, mean_column)),
        (_("Forced unavailability, %"), "forced", _cell(system, forced, "unavailability")),
        (_("Scheduled outages"), "scheduled", _cell(system, scheduled, "outages")),
        (_("Scheduled, hours"), "scheduled", _cell(system, scheduled, "outage_hours")),
    ]


def _interruptions(run: Run, table: ResultTable | None) -> dict[str, Any]:
    """The finding on interruptions, its notes and its figures. Empty for a site that records none."""
    if table is None:
        return dict(run.inputs.get("interruptions", {}))
    (row,) = table.all_rows()
    labels = {
        "sustained": _("Sustained"),
        "t_saifi": _("T-SAIFI, a year"),
        "t_maifi": _("T-MAIFI, a year"),
        "t_saidi_minutes": _("T-SAIDI, min a year"),
        "t_sari_minutes": _("T-SARI, min"),
        "energy_not_supplied_mwh": _("ENS, MWh"),
        "saifi": _("SAIFI, a year"),
        "saidi_minutes": _("SAIDI, min a year"),
    }
    figures = [(label, _cell(table, row, name)) for name, label in labels.items() if name in row]
    return dict(run.inputs["interruptions"], figures=figures)


def _reasons(table: ResultTable) -> Part:
    headings = {
        "reason": _("Reason"),
        "sustained": _("Sustained"),
        "t_saidi_minutes": _("T-SAIDI, min a year"),
        "energy_not_supplied_mwh": _("ENS, MWh"),
    }
    return _part(table, table.title, table.all_rows(), headings, most=4)


def _worst_served(table: ResultTable) -> Part:
    headings = {
        "point": _("Delivery point"),
        "sustained": _("Sustained"),
        "minutes": _("Minutes off"),
        "energy_not_supplied_mwh": _("ENS, MWh"),
    }
    return _part(table, table.title, table.all_rows(), headings, most=4)


def _indices(table: ResultTable, title: str, subject: str, most: int) -> Part:
    """A row for each line or group, with its forced and scheduled figures side by side."""
    scheduled = {row["subject"]: row for row in _of_kind(table, "scheduled")}
    rows = [row | {"scheduled": scheduled[row["subject"]]} for row in _of_kind(table, "forced")]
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
    return _part(table, title, rows, headings, most=most, wide=True)


def _weakest_lines(table: ResultTable) -> Part:
    headings = {
        "line": _("Line"),
        "rank": _("Rank"),
        "pooled_rate": _("Pooled rate a year"),
        "expected_rate": _("A line like it"),
        "stands_out": _("Stands out"),
        "causes": _("Leading causes"),
    }
    return _part(table, table.title, table.all_rows(), headings, most=6, wide=True)


def _longest_outages(table: ResultTable) -> Part:
    headings = {
        "start": _("Start"),
        "line": _("Line"),
        "kind": _("Kind"),
        "cause": _("Cause"),
        "outage_hours": _("Hours in this period"),
        "duration_hours": _("In all"),
    }
    rows = _of_kind(table, "forced")[:3] + _of_kind(table, "scheduled")[:2]
    return _part(table, table.title, rows, headings, most=len(rows), wide=True)


def _causes(table: ResultTable) -> Part:
    headings = {"subject": _("Cause"), "outages": _("Outages"), "outage_hours": _("Hours")}
    return _part(table, _("Causes of forced outages"), _of_kind(table, "forced"), headings, most=8)


def _blackouts(table: ResultTable) -> Part:
    headings = {
        "cause": _("Cause"),
        "outages": _("Outages"),
        "outage_hours": _("Hours"),
        "energy_not_supplied_mwh": _("Energy not supplied, MWh"),
        "outages_without_energy": _("Outages with no energy figure"),
    }
    return _part(table, table.title, table.all_rows(), headings, most=4, wide=True)


def _equipment(table: ResultTable) -> Part:
    headings = {
        "subject": _("Name"),
        "type": _("Type"),
        "forced_outages": _("Forced"),
        "forced_hours": _("Hours"),
        "scheduled_hours": _("Scheduled, hours"),
        "availability_percent": _("Availability, %"),
    }
    if _has_figures(table, "forced_outage_rate_percent"):
        headings["forced_outage_rate_percent"] = _("Forced outage rate, %")
    return _part(table, table.title, table.all_rows(), headings, most=6, wide=True)


def _completeness(table: ResultTable) -> Part:
    """The checks that found something in either period, and always that of the coverage."""
    rows = []
    for row in table.all_rows():
        if row["count"] or row["count_before"] or row["check"] == "months_not_covered":
            rows.append(row)
    headings = {"finding": _("Finding"), "count": _("Found"), "checked": _("Out of")}
    return _part(table, table.title, rows, headings, most=8)


def _monthly_bars(table: ResultTable) -> dict[str, Any]:
    months, tallest = [], 0
    for row in _of_kind(table, "forced"):
        months.append(row | {"day": parse_period(row["month"])[0]})
        tallest = max(tallest, row["outages"] or 0, row["outages_before"] or 0)
    has_year_before = any(month["outages_before"] is not None for month in months)
    return {"months": months, "has_year_before": has_year_before, "tallest": tallest}


def _of_kind(table: ResultTable, kind: str) -> list[Row]:
    return [row for row in table.all_rows() if row["kind"] == kind]


def _has_figures(table: ResultTable, column: str) -> bool:
    return any(value is not None for value in table.values[column])


def _part(
    table: ResultTable, title: str, rows: list[Row], headings: dict[str, str], most: int, wide: bool = False
) -> Part:
    """The first `most` rows as cells. `headings` gives the columns to show, and their labels."""
    cells = []
    for row in rows[:most]:
        cells.append([_cell(table, row, name) for name in headings])
    head = []
    for position, (name, label) in enumerate(headings.items()):
        heading = Cell(label, is_number=name not in _TEXT_COLUMNS)
        # A column with brackets keeps room for them in every row, so that its figures line up.
        if any(row[position].before for row in cells):
            heading = replace(heading, before=_("before"))
            for shown in cells:
                shown[position] = replace(shown[position], before=shown[position].before or "–")
        head.append(heading)
    return Part(title, head, cells, max(len(rows) - most, 0), wide)


def _cell(table: ResultTable, row: Row, name: str) -> Cell:
    """One value as it is printed. A name such as "scheduled.outages" reads the row's scheduled half."""
    if name.startswith("scheduled."):
        return _cell(table, row["scheduled"], name.removeprefix("scheduled."))
    value, link = row[name], _link(table, row, name)
    if isinstance(value, list):
        return Cell(", ".join(value[:2]), link)
    if name == "start":
        return Cell(date_in_order(value, site_date_order()), link)
    if name in _TEXT_COLUMNS:
        return Cell(value or "–", link)
    text = _figure(name, value)
    if name == "energy_not_supplied_mwh" and value is not None and row.get("without_mw"):
        text = f"≥ {text}"
    if name == "duration_hours" and row["open"]:
        text += "+"
    before = ""
    if row.get(f"{name}_before") is not None:
        before = _figure(name, row[f"{name}_before"])
    return Cell(text, link if value else "", before, is_number=True)


def _link(table: ResultTable, row: Row, name: str) -> str:
    """The column's link, filled in from the row. It is empty if the row lacks a value that it needs."""
    pattern: str = table.column(name)["link"]
    for key, value in row.items():
        if value is None and f"{{{key}}}" in pattern:
            return ""
    return pattern.format_map(row)


def _figure(name: str, value: Any) -> str:
    """A number with the digits that suit its column."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if "unavailability" in name:
        percent = 100 * value
        return significant(percent, 2) if 0 < percent < 0.01 else f"{percent:.3f}"
    if name.endswith(("outages", "count", "checked", "rank", "without_energy", "sustained")):
        return f"{value:,.0f}"
    if name.endswith("percent"):
        return f"{value:.2f}"
    if "hours" not in name:
        return three_digits(value)
    return f"{value:,.1f}" if value < 1000 else f"{value:,.0f}"
