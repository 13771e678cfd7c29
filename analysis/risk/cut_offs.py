"""When the outages of a period cut substations off, for the control room to record as interruptions."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from analysis.risk.supply import Register
from core.periods import day_of, day_start, now
from networks.models import Line, Substation
from outages.models import Kind, Outage
from outages.supply.cut_offs import CutOff

# The order at one instant: lines come back, work begins, lines trip, and those that reclose at once do so.
_BACK, _TAKEN_OUT, _TRIPPED, _RECLOSED = range(4)


class _Span(NamedTuple):
    pk: int
    line_id: int
    kind: str
    start: datetime
    end: datetime | None


def find_cut_offs(begin: datetime, finish: datetime) -> list[CutOff]:
    """Walk a period's outages over the register, and give each time that a substation was cut off."""
    if not Substation.objects.exists():
        return []
    found = []
    for since, until in pairwise([begin, *_changes_of_register(begin, finish), finish]):
        valid = Outage.objects.valid()
        outages = valid.during(since, until).exclude(pk__in=valid.never_ended().values("pk"))
        spans = list(map(_Span._make, outages.order_by("pk").values_list(*_Span._fields)))
        if spans:
            last_day = day_of(min(until - timedelta(seconds=1), max(since, now())))
            for cut_off in _walk(Register(last_day), spans):
                if cut_off.start >= since or since == begin:
                    found.append(cut_off)
    return found


def _changes_of_register(begin: datetime, finish: datetime) -> list[datetime]:
    """List the midnights inside a period at which a line entered service or was retired."""
    days: set[date] = set()
    for field in ("in_service_on", "retired_on"):
        changing = Line.objects.filter(**{f"{field}__range": (day_of(begin), day_of(finish))})
        days.update(changing.values_list(field, flat=True))
    return sorted(midnight for midnight in map(day_start, days) if begin < midnight < finish)


def _steps(spans: list[_Span]) -> dict[tuple[datetime, int], list[_Span]]:
    """Group the starts and ends by their instant, and by their order at that instant."""
    steps = defaultdict(list)
    for span in spans:
        steps[span.start, _TRIPPED if span.kind == Kind.FORCED else _TAKEN_OUT].append(span)
        if span.end:
            steps[span.end, _RECLOSED if span.end == span.start else _BACK].append(span)
    return steps


def _walk(register: Register, spans: list[_Span]) -> list[CutOff]:
    if not register.has_sources:
        return []
    found = []
    lines_out: dict[int, int] = {}  # By outage.
    still_cut: dict[str, CutOff] = {}
    for (instant, order), changing in sorted(_steps(spans).items()):
        for span in changing:
            if order in (_BACK, _RECLOSED):
                del lines_out[span.pk]
            else:
                lines_out[span.pk] = span.line_id
        if order in (_BACK, _RECLOSED) and not still_cut:
            continue
        cut_off = register.cut_off(set(lines_out.values()))
        for name in sorted(still_cut.keys() - cut_off):
            found.append(still_cut.pop(name)._replace(end=instant))
        for name in sorted(cut_off - still_cut.keys()):
            still_cut[name] = CutOff(name, instant, None, changing[0].pk)
    return [*found, *still_cut.values()]
