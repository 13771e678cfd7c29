"""The period that the overview rests on, with which the forms begin too."""

from datetime import date

from analysis.plugin import Analysis
from core.periods import FIRST_MONTH
from networks.models import Line, NetworkModel
from networks.names import LineNames
from outages.statistics.exposure import CoverageRecords

# An older record says little about the lines as they are today.
_YEARS_OF_RECORD = 10


def january(year: int) -> date:
    return max(date(year, 1, 1), FIRST_MONTH)


def recent_start() -> date | None:
    """The first covered month of the last years. None if the log has nothing older."""
    first, last = CoverageRecords.load_span()
    recent = CoverageRecords.load_span(january(last.year + 1 - _YEARS_OF_RECORD))[0]
    return recent if recent > first else None


def offered_start(form: Analysis) -> str:
    """The first month that a blank form offers, so that its run compares with the overview. May be empty."""
    from analysis.bases.model_analysis import ModelAnalysis  # Start-up can do without their pandas.
    from analysis.plugins.weak_lines import WeakLines

    if not (isinstance(form, ModelAnalysis | WeakLines) and "start" in form.fields):
        return ""
    start = recent_start()
    if start is None:
        return ""
    if "model" in form.fields:
        model = NetworkModel.objects.filter(name=form["model"].value()).first()
        if model and not _has_record_since(model, start):
            return ""
    return f"{start:%Y-%m}"


def _has_record_since(model: NetworkModel, start: date) -> bool:
    """Whether the model takes rates from lines of the register, none of which was retired by then."""
    names = LineNames()
    line_ids = {names.find(part["line"]) for part in model.definition["components"] if part.get("line")}
    retired = Line.objects.filter(retired_on__lte=start).values_list("pk", flat=True)
    return bool(line_ids) and line_ids.isdisjoint(retired)
