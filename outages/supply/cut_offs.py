"""Times when outages cut a substation off, and what the record of interruptions still lacks of them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from core.periods import add_months, day_of, day_start, now
from networks.models import Substation
from outages.events import TOGETHER_WITHIN
from outages.models import DeliveryPoint, Interruption, Outage
from outages.supply.coverage import covered_months, is_recorded
from outages.supply.points import delivery_points

# The board offers a cut-off for so long after it ended. After that, it shows on its month's page.
OFFERED_FOR = timedelta(hours=24)
# The return of supply is looked for in the network for interruptions up to this age.
_TRACED_FOR = timedelta(days=31)
# A blackout is offered in pieces of about so many points, as a form can send only 1,000 fields.
_FULL_OFFER = 100


class CutOff(NamedTuple):
    """A time in which no source reached a substation."""

    substation: str
    start: datetime
    end: datetime | None
    outage_id: int  # The outage that completed the cut.


# The app that knows the network adds its finder at start-up. It gives the cut-offs that touch a period.
finders: list[Callable[[datetime, datetime], list[CutOff]]] = []


@dataclass
class Offer:
    """The points that one outage cut off for the same time, and that have no interruption for it."""

    outage: Outage
    end: datetime | None
    points: list[DeliveryPoint]

    @property
    def substation_ids(self) -> list[int | None]:
        return list(dict.fromkeys(point.substation_id for point in self.points))

    @property
    def load_mw(self) -> float:
        return sum(point.usual_load_mw or 0 for point in self.points)


class Return(NamedTuple):
    """Open interruptions whose supply is back by the log of outages, and since when."""

    at: datetime
    interruptions: list[Interruption]


def find(begin: datetime, finish: datetime) -> list[CutOff]:
    found = []
    for finder in finders:
        found += finder(begin, finish)
    return found


def points_by_substation(day: date) -> dict[str, list[DeliveryPoint]]:
    """Give, by each substation's name, the points that lose supply with it: its feeders, or else itself."""
    points = defaultdict(list)
    for point in delivery_points():
        if point.substation and point.in_service(day):
            points[point.substation.name].append(point)
    for name, of_substation in points.items():
        points[name] = [point for point in of_substation if not point.is_whole_substation] or of_substation
    return dict(points)


def _is_of(interruption: Interruption, cut_off: CutOff) -> bool:
    """Tell whether an interruption is the record of a cut-off. Typed times may be a little off."""
    if interruption.outage_id == cut_off.outage_id:
        return True
    if interruption.voided:
        return False
    began_in_time = cut_off.end is None or interruption.start <= cut_off.end + TOGETHER_WITHIN
    return began_in_time and (interruption.end is None or interruption.end >= cut_off.start - TOGETHER_WITHIN)


def without_record(cut_offs: Sequence[CutOff]) -> list[Offer]:
    """Gather the cut-offs of delivery points that have no interruption, the latest first.

    A voided interruption of the same outage settles one too: it says that no supply was lost.
    """
    if not cut_offs:
        return []
    earliest = min(cut_off.start for cut_off in cut_offs)
    latest = max(cut_off.end or now() for cut_off in cut_offs)
    substations = Substation.objects.filter(name__in={cut_off.substation for cut_off in cut_offs})
    nearby = Interruption.objects.get_queryset().during(earliest - OFFERED_FOR, latest + OFFERED_FOR)
    recorded = defaultdict(list)
    for interruption in nearby.filter(point__substation__in=substations).select_related("point__substation"):
        recorded[str(interruption.point.substation)].append(interruption)

    points_at = points_by_substation(day_of(latest))
    outages = Outage.stored.select_related("line", "cause").in_bulk({each.outage_id for each in cut_offs})
    offers: list[Offer] = []
    filling: dict[tuple[int, datetime | None], Offer] = {}
    for cut_off in sorted(cut_offs, key=_start_of, reverse=True):
        has_record = any(_is_of(each, cut_off) for each in recorded[cut_off.substation])
        if has_record or cut_off.substation not in points_at:
            continue
        key = cut_off.outage_id, cut_off.end
        if key not in filling or len(filling[key].points) >= _FULL_OFFER:
            filling[key] = Offer(outages[cut_off.outage_id], cut_off.end, [])
            offers.append(filling[key])
        filling[key].points += points_at[cut_off.substation]
    return offers


def _start_of(cut_off: CutOff) -> datetime:
    return cut_off.start


def unrecorded_in(month: date) -> list[Offer]:
    """Give a month's cut-offs that have no interruption. There are none before the site began to record."""
    if not covered_months(last=month):
        return []
    begin, finish = day_start(month), day_start(add_months(month, 1))
    return without_record([each for each in find(begin, finish) if begin <= each.start < finish])


def for_the_board(off_now: Sequence[Interruption]) -> tuple[list[Offer], list[Return]]:
    """Give what the board offers: interruptions to record, and those of `off_now` to end.

    A site that records no interruptions is offered one only while a substation is cut off.
    """
    present = now()
    offered_since = present - OFFERED_FOR if is_recorded() else present
    traced_since = max(min([offered_since, *(each.start for each in off_now)]), present - _TRACED_FOR)
    cut_offs = find(traced_since, present + OFFERED_FOR)
    recent = [each for each in cut_offs if each.end is None or each.end > offered_since]
    returns = defaultdict(list)
    for interruption in off_now:
        at = _time_of_return(interruption, cut_offs)
        if at:
            returns[max(at, interruption.start)].append(interruption)
    return without_record(recent), [Return(*each) for each in returns.items()]


def _time_of_return(interruption: Interruption, cut_offs: Sequence[CutOff]) -> datetime | None:
    """Find when the network first reached an interruption's point again, or else when its outage ended."""
    for cut_off in sorted(cut_offs, key=_start_of):
        if cut_off.substation != str(interruption.point.substation):
            continue
        began_with_it = abs(cut_off.start - interruption.start) <= TOGETHER_WITHIN
        if began_with_it or interruption.outage_id == cut_off.outage_id:
            return cut_off.end
    outage = interruption.outage
    if outage and outage.end and not outage.voided and outage.end > interruption.start:
        return outage.end
    return None
