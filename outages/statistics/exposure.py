"""Exposure: the time for which the log speaks, so that no record there means no outage."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
from django.db import connection

from core.db import fetch_rows
from core.periods import (
    FIRST_MONTH,
    LAST_MONTH,
    add_months,
    day_start,
    month_range,
    months_between,
    this_month,
)
from networks.models import Line
from outages.models import Coverage, Kind, LogStart, Outage, SignedDay, Total

KINDS = [Kind.FORCED.value, Kind.SCHEDULED.value]
# By line, the days on which it entered service and was retired.
_Service = dict[int, tuple[date | None, date | None]]


def start_s(day: date) -> int:
    return int(day_start(day).timestamp())


def logged_months(first: date = FIRST_MONTH, last: date = LAST_MONTH) -> list[date]:
    """List the months, from the log start on, that have an entry or a signed day."""
    log_start = LogStart.objects.first()
    if log_start is None:
        return []
    months = month_range(max(first, log_start.month), min(last, this_month()))
    if not months:
        return []
    signed = SignedDay.objects.filter(day__gte=months[0], day__lt=add_months(months[-1], 1))
    signed_months = {day.replace(day=1) for day in signed.values_list("day", flat=True)}
    return sorted(_months_with_entry(months) | signed_months)


def _months_with_entry(months: list[date]) -> set[date]:
    """Find those of some months in which an outage starts that was typed or posted."""
    as_parameter = connection.ops.adapt_datetimefield_value
    parameters: list[Any] = []
    for position, month in enumerate(months):
        parameters += [
            position,
            as_parameter(day_start(month)),
            as_parameter(day_start(add_months(month, 1))),
        ]
    # One probe of an index for each month. Grouping by month would read every entry.
    query = f"""SELECT column1 FROM (VALUES {", ".join(["(%s, %s, %s)"] * len(months))}) AS months
        WHERE (SELECT start FROM {Outage._meta.db_table} WHERE batch_id IS NULL AND NOT voided
               AND start >= column2 AND start < column3 LIMIT 1) IS NOT NULL"""
    with connection.cursor() as cursor:
        cursor.execute(query, parameters)
        return {months[position] for (position,) in cursor.fetchall()}


class StoredTotal(NamedTuple):
    line_id: int
    kind: str
    year: int
    month: int | None
    outages: int
    outage_hours: float | None

    @property
    def months(self) -> tuple[date, date]:
        return date(self.year, self.month or 1, 1), date(self.year, self.month or 12, 1)


@dataclass(frozen=True)
class CoverageRecords:
    """Everything that exposure is made from, as it stood at one moment."""

    service: _Service
    declared: list[tuple[date, date, list[int]]]
    logged: list[date]
    totals: set[StoredTotal]

    @classmethod
    def load(cls, first: date = FIRST_MONTH, last: date = LAST_MONTH) -> "CoverageRecords":
        dates = Line.objects.order_by().values_list("pk", "in_service_on", "retired_on")
        service = {pk: (since, until) for pk, since, until in fetch_rows(dates)}
        return cls._with(service, first, last)

    @classmethod
    def load_span(cls, first: date = FIRST_MONTH, last: date = LAST_MONTH) -> tuple[date, date]:
        """`span` alone, for which the lines need not be read."""
        return cls._with({}, first, last).span

    @classmethod
    def _with(cls, service: _Service, first: date, last: date) -> "CoverageRecords":
        declared = Coverage.objects.filter(first_month__lte=last, last_month__gte=first)
        totals = Total.objects.filter(year__range=(first.year, last.year))
        return cls(
            service,
            list(declared.values_list("first_month", "last_month", "line_ids")),
            logged_months(first, last),
            {StoredTotal(*row) for row in totals.values_list(*StoredTotal._fields)},
        )

    @property
    def span(self) -> tuple[date, date]:
        """The first and last month that anything speaks for; the running month if nothing does."""
        months = [
            *self.logged,
            *(month for first, last, _ids in self.declared for month in (first, last)),
            *(month for total in self.totals for month in total.months),
        ] or [this_month()]
        return min(*months, this_month()), min(max(months), this_month())


class Exposure:
    """For which time the log speaks, as arrays over lines, kinds and months. Instants are seconds since 1970.

    `served_s` is each line's time in service in each month, and `covered` whether the log is complete there.
    By kind too, `has_total` says that a total stands in, and `counted` that single outages count.
    """

    def __init__(
        self, coverage: CoverageRecords, line_ids: Iterable[int], first: date, last: date, as_of: datetime
    ) -> None:
        self.line_ids = np.array(sorted(line_ids), dtype=np.int64)
        self.months = month_range(first, last)
        self.now_s = int(as_of.timestamp())
        self.edges_s = np.array([start_s(month) for month in [*self.months, add_months(last, 1)]])
        self.row_of = {int(pk): row for row, pk in enumerate(self.line_ids)}

        # A line that the coverage doesn't know was never in service.
        in_service_days, retired_days = [], []
        for pk in self.row_of:
            in_service_on, retired_on = coverage.service.get(pk, (first, first))
            in_service_days.append(in_service_on)
            retired_days.append(retired_on)
        self.since_s = self._instants(in_service_days, self.edges_s[0])
        self.until_s = self._instants(retired_days, self.edges_s[-1])
        self.begin_s = np.maximum(self.since_s[:, None], self.edges_s[:-1])
        finish_s = np.minimum(np.minimum(self.until_s, self.now_s)[:, None], self.edges_s[1:])
        self.served_s = np.maximum(finish_s - self.begin_s, 0)

        self.covered = np.zeros(self.served_s.shape, dtype=bool)
        for month in coverage.logged:
            self.covered[:, self.columns(month, month)] = True
        for since, until, ids in coverage.declared:
            self.covered[np.isin(self.line_ids, ids), self.columns(since, until)] = True

        self.totals = [total for total in coverage.totals if total.line_id in self.row_of]
        self.has_total = np.zeros((len(self.row_of), len(KINDS), len(self.months)), dtype=bool)
        for total in self.totals:
            self.has_total[
                self.row_of[total.line_id], KINDS.index(total.kind), self.columns(*total.months)
            ] = True
        self.counted = self.covered[:, None, :] & ~self.has_total

    @staticmethod
    def _instants(days: Sequence[date | None], otherwise_s: int) -> np.ndarray:
        return np.array([start_s(day) if day else otherwise_s for day in days], dtype=np.int64)

    def columns(self, first: date, last: date) -> slice:
        """Give the slice of the arrays that holds these months, as far as they reach."""
        return slice(
            max(months_between(self.months[0], first), 0), max(months_between(self.months[0], last) + 1, 0)
        )

    def differs_from(self, other: "Exposure") -> np.ndarray:
        """Mark the lines and months whose figures would differ under another exposure."""
        differs = (self._fingerprint() != other._fingerprint()).any(axis=(0, 2))
        for total in set(self.totals) ^ set(other.totals):
            differs[self.row_of[total.line_id], self.columns(*total.months)] = True
        return np.asarray(differs)

    @property
    def exposed(self) -> np.ndarray:
        """Where a line was in service, and the log or a total speaks for it."""
        return np.asarray((self.counted | self.has_total) & (self.served_s > 0)[:, None, :])

    def _fingerprint(self) -> np.ndarray:
        """Give when exposure begins in each month, and how long it lasts: all that figures take from it."""
        exposed = self.exposed
        return np.stack([exposed * self.begin_s[:, None, :], exposed * self.served_s[:, None, :]])
