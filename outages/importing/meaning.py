"""What a file means in figures, for the user to judge before anything is stored."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from core.periods import instant_at
from outages.importing.covering import Covering
from outages.importing.matching import Entry
from outages.importing.months import months_in
from outages.models import Kind, Total

# Far outside what grids see: most have between 0.2 and 10 forced outages a line-year, of a few hours each.
_LEAST_RATE, _MOST_RATE, _MOST_MEAN_HOURS = 0.05, 100, 500
_EARLIEST_YEAR = 1985  # The Thai year 68 is 2025.
_ENOUGH = 20  # Outages, or line-years, from which such a figure is no accident.


class Meaning:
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
            self._open_starts += [(entry.line_id, entry.start)] * (entry.kind == Kind.FORCED)
        else:
            totals["hours"] += (entry.end - entry.start) / 3600

    def _warnings(self, rate: float | None, line_years: float) -> list[str]:
        forced, found = self._kinds[Kind.FORCED], []
        count = sum(each["outages"] for each in self._kinds.values())
        if rate is not None and (
            (rate < _LEAST_RATE and line_years >= _ENOUGH)
            or (rate > _MOST_RATE and forced["outages"] >= _ENOUGH)
        ):
            message = _(
                "%.3g forced outages a line-year is far outside what grids see. Check the months and lines "
                "covered, the kinds, and whether the rows are all of lines."
            )
            found.append(message % rate)
        if forced["outages"] >= _ENOUGH and forced["hours"] / forced["outages"] > _MOST_MEAN_HOURS:
            message = _("A forced outage lasts %d hours on average. Check the ends, and the duration's unit.")
            found.append(message % (forced["hours"] / forced["outages"]))
        if count >= _ENOUGH and sum(each["open"] for each in self._kinds.values()) * 2 > count:
            found.append(_("Most outages have no end, so their hours run until today."))
        elif passed := sum(start < self._last_starts[line_id] for line_id, start in self._open_starts):
            message = _(
                "Forced outages with no end, though their line has later outages: %d. Their hours run "
                "until today, which may swamp all others. Give them their ends."
            )
            found.append(message % passed)
        if count and (year := instant_at(max(self._last_starts.values())).year) < _EARLIEST_YEAR:
            found.append(_("The latest outage is of %d. Years are read as Gregorian: check that.") % year)
        return found

    def as_json(self, covering: Covering) -> dict[str, Any]:
        months, text = len(months_in(covering.periods)), []
        for kind in Kind:
            totals = self._kinds[kind]
            line = _("%(kind)s outages: %(outages)d, lasting %(hours).1f h") % {"kind": kind.label, **totals}
            text.append(line + (_(", and %d of them still open") % totals["open"] if totals["open"] else ""))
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


def meaning_of_totals(totals: Sequence[Total]) -> dict[str, Any]:
    kinds, text, rate = {}, [], None
    for kind in Kind:
        own = [each for each in totals if each.kind == kind]
        count, years = sum(each.outages for each in own), sum(1 / 12 if each.month else 1 for each in own)
        kinds[kind.value] = {
            "outages": count,
            "hours": sum(each.outage_hours or 0 for each in own),
            "open": 0,
        }
        if own:
            line = _("%(kind)s outages: %(count)d, or %(rate).3g a line-year")
            text.append(line % {"kind": kind.label, "count": count, "rate": count / years})
            rate = count / years if kind == Kind.FORCED else rate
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
