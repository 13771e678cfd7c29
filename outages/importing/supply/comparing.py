"""What becomes of each interruption of a file, given those that the log has. Nothing is written here."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.reports.report import Report
from core.site_dates import time_text
from outages.backing import without_blanks
from outages.closing import ClosedMonths
from outages.importing.fields import options_of
from outages.importing.rows.word_meanings import Words
from outages.importing.supply.points_of_rows import Points
from outages.importing.supply.rows import Found, Stated, implied_reason
from outages.importing.versions.of_interruptions import InterruptionVersion
from outages.models import Interruption
from outages.supply.interruptions import check_closed

# These never make a conflict, and are only filled in where the log has none.
_ASIDES = ("other_columns", "source", "external_id", "outage_id")


class Stored(NamedTuple):
    """An interruption of the log: as it is, and as it came in."""

    pk: int
    version: int
    now: Stated
    at_first: Stated


def _stored(point_ids: set[int]) -> list[Stored]:
    """Read the interruptions that these points have, or had before a correction moved them."""
    arrivals = Interruption.history.filter(history_type="+")
    corrected = Interruption.objects.filter(version__gt=1)
    at_first = {}
    for pk, *values in arrivals.filter(id__in=corrected.values("pk")).values_list("id", *Stated._fields):
        at_first[pk] = Stated(*values)
    wanted = Interruption.objects.filter(point__in=point_ids) | corrected
    stored = []
    for pk, version, *values in wanted.order_by("pk").values_list("pk", "version", *Stated._fields):
        stored.append(Stored(pk, version, Stated(*values), at_first.get(pk) or Stated(*values)))
    return stored


def _same_stage(stated: Stated) -> Hashable:
    return stated.point_id, stated.start, stated.end, stated.load_mw


def _same_times(stated: Stated) -> Hashable:
    return stated.point_id, stated.start, stated.end


def _same_id(stated: Stated) -> Hashable:
    return stated.external_id and (stated.point_id, stated.source, stated.external_id, stated.start.year)


def _same_start(stated: Stated) -> Hashable:
    return stated.point_id, stated.start


def _same_end(stated: Stated) -> Hashable:
    return stated.end and (stated.point_id, stated.end)


def _match(found: Sequence[Found], stored: Sequence[Stored], *, by_id: bool) -> dict[int, Stored]:
    """Pair rows, by position, with stored interruptions. The surest likeness goes first.

    `by_id` says that the file's ids tell interruptions apart.
    """
    likenesses: list[Callable[[Stated], Hashable]] = [_same_stage, _same_times, _same_start, _same_end]
    if by_id:
        likenesses.insert(2, _same_id)
    matches: dict[int, Stored] = {}
    taken: set[int] = set()
    for key_of in likenesses:
        candidates = defaultdict(list)
        for each in stored:
            if each.pk not in taken:
                for key in filter(None, {key_of(each.now), key_of(each.at_first)}):
                    candidates[key].append(each)
        for position, row in enumerate(found):
            if position in matches:
                continue
            for each in candidates.get(key_of(row.stated), ()):
                if each.pk not in taken and not (by_id and _are_other_ids(row.stated, each.now)):
                    matches[position] = each
                    taken.add(each.pk)
                    break
    return matches


def _are_other_ids(one: Stated, other: Stated) -> bool:
    has_ids = bool(one.external_id and other.external_id)
    return has_ids and one.source == other.source and one.external_id != other.external_id


def stated_values(stated: Stated) -> dict[str, Any]:
    """Give the values that a file states, as a backing holds them: instants in seconds since 1970."""
    values = without_blanks(stated._asdict())
    for name in values.keys() & {"start", "end"}:
        values[name] = int(values[name].timestamp())
    return values


class Comparison:
    """Settles each interruption of a file as added, updated, unchanged, conflicting, repeated or refused."""

    def __init__(
        self, content: str, path: Path, report: Report, words: Words, points: Points, found: Sequence[Found]
    ) -> None:
        self._report, self._options = report, options_of(report.table)
        self._words, self._points = words, points
        self.version = InterruptionVersion(content, path.name, report, self._shown)
        self.sheets: dict[int, str] = {}  # The sheet that has each stored interruption.
        self._closed = set(ClosedMonths().months)
        self.counts: Counter[str] = Counter()
        self.new: list[Found] = []
        self.changes: list[tuple[Stored, Stated]] = []
        self.held: dict[int, Stated] = {}  # What the file says of stored interruptions, by their ids.
        self.taken: list[Stated] = []  # All but the repeated, refused and voided ones.
        found = self._without_repeats(found)
        stored = _stored({each.stated.point_id for each in found})
        matches = _match(found, stored, by_id=report.table.has("external_id"))
        corrected = self.version.recognise(found, {position: each.pk for position, each in matches.items()})
        matches |= {position: self._of_version(pk) for position, pk in corrected.items()}
        self.changes += [(self._of_version(pk), after) for pk, after in self.version.voided.items()]
        for position, each in enumerate(found):
            try:
                outcome = self._compare(each, matches[position]) if position in matches else self._add(each)
            except ValidationError as error:
                report.table.problems.append(each.problem(" ".join(error.messages)))
                continue
            self.counts[outcome] += 1
            if not each.stated.voided:
                self.taken.append(each.stated)
        self._find_overlaps([each for each in stored if each.pk not in self.version.voided])

    def _of_version(self, pk: int) -> Stored:
        now = self.version.now[pk]
        return Stored(pk, 1, now, now)

    def tell(self) -> None:
        """Add to the report's figures the difference from an earlier version, and what the log will hold."""
        self.version.tell(self.taken, self.new, {stored.pk: after for stored, after in self.changes})

    def _without_repeats(self, found: Sequence[Found]) -> list[Found]:
        """Keep once the rows that agree in point, times and amounts, unless their ids differ."""
        first_rows: dict[Hashable, Found] = {}
        for each in found:
            stated = each.stated
            key: Hashable = (_same_stage(stated), stated.kind, stated.customers, stated.external_id)
            if self._report.table.verbatim:
                key = each.sheet, each.row
            first = first_rows.setdefault(key, each)
            if first is not each:
                self.counts["repeated"] += 1
                cause = _("The same as row %d, and kept once.") % first.row
                self._report.find(_("Repeated interruptions"), each.problem(cause))
        return list(first_rows.values())

    def _add(self, found: Found) -> str:
        stated = found.stated
        if self._closed:
            check_closed(None, stated, self._closed)
        reason = stated.reason or implied_reason(self._words, stated.cause_id)
        self.new.append(found._replace(stated=stated._replace(reason=reason)))
        return "added"

    def _compare(self, found: Found, stored: Stored) -> str:
        """Fill in the log's blanks. Other differences are conflicts, unless the file may overwrite them."""
        self.sheets[stored.pk] = found.sheet
        if self.version.difference:
            reason = found.stated.reason
            if not reason and found.stated.cause_id != stored.now.cause_id:
                reason = implied_reason(self._words, found.stated.cause_id)
            found = found._replace(stated=found.stated._replace(reason=reason))
            after, outcome = self.version.correct(found, stored.pk, self.version.difference)
            self.held[stored.pk] = after
            if after != stored.now:
                self.changes.append((stored, after))
            return outcome
        filled, differing = {}, {}
        for name, value in without_blanks(found.stated._asdict()).items():
            held = getattr(stored.now, name)
            # A correction in the log stands against a file that still has the value as it came in.
            if value in (held, getattr(stored.at_first, name)):
                continue
            if held in (None, ""):
                filled[name] = value
            elif name not in _ASIDES:
                differing[name] = value
        heading = _("Interruptions in conflict, left as in the log (--update overwrites)")
        if self._options.update:
            heading = _("Changes to interruptions")
        for name, value in differing.items():
            cause = _("The log has “%s”.") % self._shown(name, getattr(stored.now, name))
            self._report.find(
                heading, found.problem(cause, name.removesuffix("_id"), self._shown(name, value))
            )
        if differing and not self._options.update:
            self.held[stored.pk] = stored.now
            return "conflicting"
        after = stored.now._replace(**filled, **differing)
        if after.end and after.end < after.start:
            raise ValidationError(_("With the times in the log, the end would be before the start."))
        check_closed(stored.now, after, self._closed)
        self.held[stored.pk] = found.stated
        if after == stored.now:
            return "unchanged"
        self.changes.append((stored, after))
        return "updated"

    def _shown(self, name: str, value: Any) -> str:
        if value is None:
            return ""
        if name == "point_id":
            return str(self._points.by_id.get(value, ""))
        if isinstance(value, datetime):
            return time_text(value)
        if name == "cause_id":
            return str(self._words.causes[value])
        return str(value)[:80]

    def _find_overlaps(self, stored: Sequence[Stored]) -> None:
        """List the new interruptions that share time with another of their point. Stages do that too."""
        by_point: dict[int, list[Found]] = defaultdict(list)
        for each in [*self.new, *(Found(each.now, "", 0) for each in stored)]:
            if not each.stated.voided:
                by_point[each.stated.point_id].append(each)
        overlapping = set()
        for of_point in by_point.values():
            longest, *later = sorted(of_point, key=_start_of)
            for each in later:
                end = longest.stated.end
                if end is None or each.stated.start < end:
                    overlapping.add(each if each.row else longest)
                if end and (each.stated.end is None or each.stated.end > end):
                    longest = each
        heading = _("Interruptions that overlap another of their point, and count as well")
        for each in self.new:
            if each in overlapping:
                self._report.find(heading, each.problem())


def _start_of(found: Found) -> datetime:
    return found.stated.start
