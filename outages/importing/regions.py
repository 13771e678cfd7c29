"""Which lines a file speaks for, so that the order of imports changes no figure.

A line with no outage in some months is absent from their file, yet it was watched. So the files of one region
cover the same lines: those that a later file brings join the earlier files' declarations. Files that share
hardly any lines are of different regions, and neither speaks for the other's lines.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from math import comb

from django.contrib.auth.models import User
from django.db.models import Count

from core.history import save_as
from core.periods import month_range
from networks.models import Line, LineGroup
from outages.models import Coverage, Outage

_RARE = 0.005  # Two files of one region share so few lines by chance less often than this.


@dataclass
class Region:
    """The declarations that earlier imports made for much the same lines."""

    declarations: list[Coverage] = field(default_factory=list)
    line_ids: set[int] = field(default_factory=set)
    outages_by_line: dict[int, int] = field(default_factory=dict)  # In those imports.

    def shared(self, outages_by_line: Mapping[int, int]) -> int:
        return len(self.outages_by_line.keys() & outages_by_line.keys())

    def is_foreign_to(self, outages_by_line: Mapping[int, int]) -> bool:
        """Whether a file shares too few lines to be of this region. New lines have ids below zero."""
        theirs, shared = self.outages_by_line, self.shared(outages_by_line)
        if not theirs or sum(outages_by_line.values()) < 2:
            return False
        expected_share = (_recurring_share(theirs) + _recurring_share(outages_by_line)) / 2
        if shared >= min(len(theirs), len(outages_by_line)) * max(0.1, 0.4 * expected_share):
            return False
        declared = len(self.line_ids & outages_by_line.keys())
        # A quiet month's few lines may well be others than last month's, if the region has them all.
        return 2 * declared < len(outages_by_line) or (
            _chance_of_sharing(shared, declared, len(theirs), len(self.line_ids | theirs.keys())) < _RARE
        )


def _recurring_share(outages_by_line: Mapping[int, int]) -> float:
    """Good and Turing's estimate of the chance that a further outage is on one of these lines."""
    counts = list(outages_by_line.values())
    return 1 - counts.count(1) / sum(counts)


def _chance_of_sharing(most: int, drawn: int, marked: int, lines: int) -> float:
    """That at most so many of some lines, drawn at random, are among the marked ones."""
    ways = sum(comb(marked, each) * comb(lines - marked, drawn - each) for each in range(most + 1))
    return ways / comb(lines, drawn)


def earlier_regions(registered: set[int]) -> list[Region]:
    regions: list[Region] = []
    for declaration in Coverage.objects.filter(batch__isnull=False, group=None).order_by("pk"):
        ids = registered.intersection(declaration.line_ids)
        alike = (each for each in regions if 2 * len(ids & each.line_ids) > min(len(ids), len(each.line_ids)))
        if (region := next(alike, None)) is None:
            regions.append(region := Region())
        region.declarations.append(declaration)
        region.line_ids |= ids
    for region in regions:
        outages = Outage.stored.filter(batch__in={each.batch_id for each in region.declarations})
        region.outages_by_line = dict(outages.order_by().values_list("line").annotate(Count("pk")))
    return regions


class Scope:
    """The lines that a file covers, and what that does to earlier declarations. New lines are below zero."""

    def __init__(
        self, own: Mapping[int, int], lines: Mapping[int, Line], group: LineGroup | None, asked: str
    ) -> None:
        self.own, registered = set(own), {pk for pk in lines if pk > 0}
        self.joining = self.own - registered
        self.all, self.home, self.leaving = registered | self.own, [], set[int]()
        self.foreign = [] if group else earlier_regions(registered)
        alike = [each for each in self.foreign if asked == "all" or not each.is_foreign_to(own)]
        if alike and asked != "all":  # A file too small to tell is of the region that has its lines.
            alike = [each for each in alike if each.line_ids & self.own] or alike
        self.foreign = [each for each in self.foreign if each not in alike]
        has_only_new_lines = bool(registered) and self.own == self.joining and sum(own.values()) > 1
        self.stands_apart = not (group or alike or asked == "all") and bool(
            self.foreign or has_only_new_lines
        )
        if group:
            self.ids = self.joining | set(group.lines.values_list("pk", flat=True))
            self.home = list(Coverage.objects.filter(group=group, batch__isnull=False))
        elif self.stands_apart or asked == "own":
            self.ids = self.own
        else:
            theirs = set[int]().union(*(each.line_ids for each in self.foreign))
            self.ids = (self.all - theirs).union(self.own, *(each.line_ids for each in alike))
            self.home = [declaration for each in alike for declaration in each.declarations]
            self.joining |= self.own & theirs
        self.leaving = self.own.difference(*(each.outages_by_line for each in self.foreign))


def open_periods(first: date, last: date, closed: Collection[date]) -> list[tuple[date, date]]:
    return periods_of(month for month in month_range(first, last) if month not in closed)


def periods_of(months: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last of each unbroken run in some ascending months."""
    runs = groupby(enumerate(months), lambda each: each[1].year * 12 + each[1].month - each[0])
    return [(run[0][1], run[-1][1]) for run in (list(members) for _offset, members in runs)]


def join(
    declarations: Iterable[Coverage], ids: set[int], closed: Collection[date], by: User | None, reason: str
) -> None:
    """Add lines to declarations. Where one has closed months, its open ones get declarations of their own."""
    held = {(each.batch_id, each.first_month, each.last_month): each for each in declarations}
    for declaration in list(held.values()):
        batch_id, lines = declaration.batch_id, sorted(ids.union(declaration.line_ids))
        for first, last in open_periods(declaration.first_month, declaration.last_month, closed):
            new = Coverage(first_month=first, last_month=last, batch_id=batch_id, group=declaration.group)
            part = held.setdefault((batch_id, first, last), new)
            if not ids.issubset(declaration.line_ids) and not ids.issubset(part.line_ids):
                part.line_ids = sorted({*part.line_ids, *lines})
                save_as(part, by, reason)


def leave(
    declarations: Iterable[Coverage], ids: set[int], closed: Collection[date], by: User | None, reason: str
) -> None:
    """Take lines out of declarations, except those with a closed month."""
    for each in declarations:
        if ids.intersection(each.line_ids) and not has_closed_month(each, closed):
            each.line_ids = sorted(set(each.line_ids) - ids)
            save_as(each, by, reason)


def has_closed_month(declaration: Coverage, closed: Collection[date]) -> bool:
    return any(declaration.first_month <= month <= declaration.last_month for month in closed)
