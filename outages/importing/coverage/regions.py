"""Which lines a file speaks for, so that the order of imports changes no figure.

A line with no outage in some months is absent from their file, yet it was watched. So the files of one region
cover the same lines: those that a later file brings join the earlier files' declarations. Files that share
hardly any lines are of different regions, and neither speaks for the other's lines.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import comb

from django.contrib.auth.models import User
from django.db.models import Count

from core.history import save_as
from core.periods import add_months, month_range
from networks.models import Line, LineGroup
from outages.models import Coverage, Outage

_RARE = 0.005  # Two files of one region share so few lines by chance less often than this.
# Of the smaller one's lines, files of one region share at least a tenth, and 0.4 of what would be expected.
_LEAST_SHARE, _LEAST_OF_EXPECTED = 0.1, 0.4


@dataclass
class Region:
    """The declarations that earlier imports made for much the same lines."""

    declarations: list[Coverage] = field(default_factory=list)
    line_ids: set[int] = field(default_factory=set)
    outages_by_line: dict[int, int] = field(default_factory=dict)  # In those imports.

    def shared(self, outages_by_line: Mapping[int, int]) -> int:
        """Count the lines that have outages both in this region's files and in another file."""
        return len(self.outages_by_line.keys() & outages_by_line.keys())

    def is_foreign_to(self, outages_by_line: Mapping[int, int]) -> bool:
        """Tell whether a file shares too few lines to be of this region. New lines have ids below zero."""
        theirs, shared = self.outages_by_line, self.shared(outages_by_line)
        if not theirs or sum(outages_by_line.values()) < 2:
            return False
        expected_share = (_recurring_share(theirs) + _recurring_share(outages_by_line)) / 2
        least_share = max(_LEAST_SHARE, _LEAST_OF_EXPECTED * expected_share)
        if shared >= least_share * min(len(theirs), len(outages_by_line)):
            return False
        declared = len(self.line_ids & outages_by_line.keys())
        if declared < len(outages_by_line) / 2:
            return True
        # A quiet month's few lines may well be others than last month's, if the region has them all.
        region_size = len(self.line_ids | theirs.keys())
        return _chance_of_sharing(shared, declared, len(theirs), region_size) < _RARE

    def is_alike(self, line_ids: set[int]) -> bool:
        """Tell whether a declaration shares most of its lines with this region, or the region with it."""
        return len(line_ids & self.line_ids) > min(len(line_ids), len(self.line_ids)) / 2


def _recurring_share(outages_by_line: Mapping[int, int]) -> float:
    """Good and Turing's estimate of the chance that a further outage is on one of these lines."""
    counts = list(outages_by_line.values())
    return 1 - counts.count(1) / sum(counts)


def _chance_of_sharing(most: int, drawn: int, marked: int, lines: int) -> float:
    """Give the chance that at most `most` of some lines, drawn at random, are among the marked ones."""
    ways = sum(comb(marked, each) * comb(lines - marked, drawn - each) for each in range(most + 1))
    return ways / comb(lines, drawn)


def earlier_regions(registered: set[int]) -> list[Region]:
    """Group the declarations of earlier imports into regions, by the lines that they share."""
    regions: list[Region] = []
    for declaration in Coverage.objects.filter(batch__isnull=False, group=None).order_by("pk"):
        ids = registered.intersection(declaration.line_ids)
        region = next((each for each in regions if each.is_alike(ids)), None)
        if region is None:
            region = Region()
            regions.append(region)
        region.declarations.append(declaration)
        region.line_ids |= ids
    for region in regions:
        outages = Outage.stored.filter(batch__in={each.batch_id for each in region.declarations})
        region.outages_by_line = dict(outages.order_by().values_list("line").annotate(Count("pk")))
    return regions


class Scope:
    """The lines that a file covers, and what that does to earlier declarations. New lines are below zero.

    `own` are the lines that it names, `ids` those that it covers, and `all` the register's and its new ones.
    The lines in `joining` are added to the declarations in `home`, which are of the file's own region. Those
    in `leaving` are taken out of the declarations of the `foreign` regions.
    """

    def __init__(
        self,
        outages_by_line: Mapping[int, int],
        lines: Mapping[int, Line],
        group: LineGroup | None,
        asked: str,
    ) -> None:
        """`asked` is the option --covers-lines: "all", "own" or nothing."""
        registered = {pk for pk in lines if pk > 0}
        self.own = set(outages_by_line)
        self.all = registered | self.own
        self.joining = self.own - registered
        self.home: list[Coverage] = []
        self.foreign: list[Region] = []
        self.stands_apart = False  # Whether the file is the first of another region.
        if group:
            self.ids = self.joining | set(group.lines.values_list("pk", flat=True))
            self.home = list(Coverage.objects.filter(group=group, batch__isnull=False))
        else:
            self._place_among_regions(outages_by_line, registered, asked)
        self.leaving = self.own.difference(*(region.outages_by_line for region in self.foreign))

    def _place_among_regions(
        self, outages_by_line: Mapping[int, int], registered: set[int], asked: str
    ) -> None:
        regions = earlier_regions(registered)
        alike = regions
        if asked != "all":
            alike = [region for region in regions if not region.is_foreign_to(outages_by_line)]
            # A file too small to tell is of the region that has its lines.
            alike = [region for region in alike if region.line_ids & self.own] or alike
        self.foreign = [region for region in regions if region not in alike]

        has_only_new_lines = registered and self.own == self.joining and sum(outages_by_line.values()) > 1
        self.stands_apart = not alike and asked != "all" and bool(self.foreign or has_only_new_lines)
        if self.stands_apart or asked == "own":
            self.ids = self.own
            return
        foreign_ids: set[int] = set()
        for region in self.foreign:
            foreign_ids |= region.line_ids
        self.ids = (self.all - foreign_ids) | self.own
        for region in alike:
            self.ids |= region.line_ids
            self.home += region.declarations
        self.joining |= self.own & foreign_ids


def open_periods(first: date, last: date, closed: Collection[date]) -> list[tuple[date, date]]:
    """Split a period into the runs of months that are not closed."""
    return periods_of(month for month in month_range(first, last) if month not in closed)


def periods_of(months: Iterable[date]) -> list[tuple[date, date]]:
    """Give the first and last month of each unbroken run in some ascending months."""
    periods: list[tuple[date, date]] = []
    for month in months:
        if periods and add_months(periods[-1][1], 1) == month:
            periods[-1] = periods[-1][0], month
        else:
            periods.append((month, month))
    return periods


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
