"""The counting rules, slowly and obviously: cut time at each instant that matters and look at every piece."""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise

from django.utils import timezone

from networks.models import Line
from outages.models import Coverage, LogStart, Outage, Total


def day(instant):
    return instant.astimezone(timezone.get_default_timezone()).date()


def month(instant):
    return day(instant).replace(day=1)


@cache
def midnights(zone, first_year, last_year):
    """Found by walking along UTC, so that no rule about clock changes is shared with the product."""
    start = datetime(first_year - 1, 12, 30, tzinfo=UTC)
    walk = [start + timedelta(minutes=30 * step) for step in range((last_year - first_year + 1) * 48 * 370)]
    return {day(now): now for before, now in pairwise(walk) if day(now) != day(before)}


def monthly_figures(now, first_year):
    """{(line id, kind, month): {measure: value}}, without zeros."""
    starts = midnights(timezone.get_default_timezone(), first_year, now.year)
    log_start = LogStart.objects.first()
    outages = list(Outage.objects.filter(voided=False).order_by("start", "pk"))
    logged = {month(outage.start) for outage in outages}
    declarations, totals = list(Coverage.objects.all()), list(Total.objects.all())
    figures = defaultdict(Counter)
    for line in Line.objects.all():

        def counts(instant, kind, line=line):
            when = month(instant)
            declared = any(
                line.pk in each.line_ids and each.first_month <= when <= each.last_month
                for each in declarations
            )
            live = log_start and when >= log_start.month and when in logged
            replaced = any(
                (each.line_id, each.kind) == (line.pk, kind) and each.months[0] <= when <= each.months[1]
                for each in totals
            )
            return (declared or live) and not replaced and line.in_service(day(instant)) and instant <= now

        own = [outage for outage in outages if outage.line_id == line.pk]
        for outage in own:
            if counts(outage.start, outage.kind):
                cell = figures[line.pk, outage.kind, month(outage.start)]
                cell["outages"] += 1
                if outage.end:
                    seconds = (outage.end - outage.start).total_seconds()
                    cell.update(
                        ended=1,
                        duration_hours=seconds / 3600,
                        momentary=int(outage.kind == "forced" and seconds < 60),
                    )
        cuts = {
            instant
            for date, instant in starts.items()
            if date.day == 1 or date in (line.in_service_on, line.retired_on)
        }
        cuts |= {instant for outage in own for instant in (outage.start, outage.end or now)}
        for begin, finish in pairwise(sorted(cut for cut in cuts | {now} if cut <= now)):
            out = {outage.kind for outage in own if outage.start <= begin < (outage.end or now)}
            owner = "forced" if "forced" in out else "scheduled" if out else None
            hours = (finish - begin).total_seconds() / 3600
            for kind in ("forced", "scheduled"):
                if counts(begin, kind):
                    figures[line.pk, kind, month(begin)].update(
                        exposure_hours=hours, outage_hours=hours * (kind == owner)
                    )
    return {key: dict(+cell) for key, cell in figures.items()}
