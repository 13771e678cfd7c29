"""What a file means in figures, for the user to judge before anything is stored."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from core.periods import instant_at
from outages.importing.comparing.matching_stored_outages import Entry
from outages.importing.coverage.deciding_coverage import Covering
from outages.importing.coverage.starts_by_month import months_in
from outages.models import Kind, Total

# Far outside what grids see: most have between 0.2 and 10 forced outages a line-year, of a few hours each.
_LEAST_RATE, _MOST_RATE, _MOST_MEAN_HOURS = 0.05, 100, 500
_EARLIEST_YEAR = 1985  # The Thai year 68 is 2025.
_ENOUGH = 20  # Outages, or line-years, from which such a figure is no accident.


class FileFigures:
    """Adds up the outages of a file, which `see` is given one by one."""

    def __init__(self) -> None:
        self._kinds = {kind: {"outages": 0, "hours": 0.0, "open": 0} for kind in Kind.values}
        self._open_starts: list[tuple[int, int]] = []  # Of forced outages, with their lines.
        self._last_starts: dict[int, int] = {}

    def see(self, entry: Entry) -> None:
        totals = self._kinds[entry.kind]
        totals["outages"] += 1
        self._last_starts[entry.line_id] = max(entry.start, self._last_starts.get(entry.line_id, entry.start))
        if entry.end is None:
            totals["open"] += 1
            if entry.kind == Kind.FORCED:
                self._open_starts.append((entry.line_id, entry.start))
        else:
            totals["hours"] += (entry.end - entry.start) / 3600

    def _warnings(self, rate: float | None, line_years: float) -> list[str]:
        """Warn of figures that suggest a wrong reading of the file."""
        forced, scheduled = self._kinds[Kind.FORCED], self._kinds[Kind.SCHEDULED]
        count, open_count = forced["outages"] + scheduled["outages"], forced["open"] + scheduled["open"]
        has_enough_forced = forced["outages"] >= _ENOUGH
        warnings = []

        is_too_low = rate is not None and rate < _LEAST_RATE and line_years >= _ENOUGH
        is_too_high = rate is not None and rate > _MOST_RATE and has_enough_forced
        if is_too_low or is_too_high:
            message = _(
                "%.3g forced outages a line-year is far outside what grids see. Check the months and lines "
                "covered, the kinds, and whether the rows are all of lines."
            )
            warnings.append(message % rate)
        if has_enough_forced and forced["hours"] / forced["outages"] > _MOST_MEAN_HOURS:
            message = _("A forced outage lasts %d hours on average. Check the ends, and the duration's unit.")
            warnings.append(message % (forced["hours"] / forced["outages"]))

        overtaken = sum(start_s < self._last_starts[line_id] for line_id, start_s in self._open_starts)
        if count >= _ENOUGH and open_count > count / 2:
            warnings.append(_("Most outages have no end, so their hours run until today."))
        elif overtaken:
            message = _(
                "Forced outages with no end, though their line has later outages: %d. Their hours run "
                "until today, which may swamp all others. Give them their ends."
            )
            warnings.append(message % overtaken)

        if count:
            last_year = instant_at(max(self._last_starts.values())).year
            if last_year < _EARLIEST_YEAR:
                message = _("The latest outage is of %d. Years are read as Gregorian: check that.")
                warnings.append(message % last_year)
        return warnings

    def as_json(self, covering: Covering) -> dict[str, Any]:
        months, text = len(months_in(covering.periods)), []
        for kind in Kind:
            totals = self._kinds[kind]
            line = _("%(kind)s outages: %(outages)d, lasting %(hours).1f h") % {"kind": kind.label, **totals}
            if totals["open"]:
                line += _(", and %d of them still open") % totals["open"]
            text.append(line)
        text.append(_("Lines with an outage: %d") % len(self._last_starts))
        if covering.rate is not None:
            text.append(_("Forced outages a line-year: %.6f") % covering.rate)
        return {
            "kinds": self._kinds,
            "lines": len(self._last_starts),
            "new_lines": sum(pk < 0 for pk in self._last_starts),
            "months": months,
            "rate": covering.rate,
            "warnings": self._warnings(covering.rate, covering.line_count * months / 12),
            "text": text,
        }


def figures_of_totals(totals: Sequence[Total]) -> dict[str, Any]:
    """Add up a file of totals, in the form that `FileFigures.as_json` gives."""
    kinds, text, rate = {}, [], None
    for kind in Kind:
        count, hours, line_years = 0, 0.0, 0.0
        for total in totals:
            if total.kind == kind:
                count += total.outages
                hours += total.outage_hours or 0
                line_years += 1 / 12 if total.month else 1
        kinds[kind.value] = {"outages": count, "hours": hours, "open": 0}
        if line_years:
            line = _("%(kind)s outages: %(count)d, or %(rate).3g a line-year")
            text.append(line % {"kind": kind.label, "count": count, "rate": count / line_years})
            if kind == Kind.FORCED:
                rate = count / line_years
    months = months_in([each.months for each in totals])
    lines = len({each.line_id for each in totals})
    return {
        "kinds": kinds,
        "lines": lines,
        "new_lines": 0,
        "months": len(months),
        "rate": rate,
        "warnings": [],
        "text": text,
    }
