"""Exposure: the time for which the log speaks, so that no record there means no outage."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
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
from networks.teed_circuits import circuits_by_section
from outages.models import Coverage, Kind, LogStart, Outage, SignedDay, Total
from outages.models.records import LogRecord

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
    return sorted(months_with_entry(months, Outage) | signed_months)


def months_with_entry(months: list[date], model: type[LogRecord]) -> set[date]:
    """Find those of some months in which an outage, or an interruption, starts that was typed or posted."""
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
        WHERE (SELECT start FROM {model._meta.db_table} WHERE batch_id IS NULL AND NOT voided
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


def _size(total: StoredTotal) -> tuple[int, float]:
    return total.outages, total.outage_hours or 0


@dataclass(frozen=True)
class CoverageRecords:
    """Everything that exposure is made from, as it stood at one moment."""

    service: _Service
    declared: list[tuple[date, date, list[int]]]
    logged: list[date]
    totals: set[StoredTotal]
    # For each section of a teed circuit, the section under which the circuit is counted.
    lead_of: dict[int, int] = field(default_factory=dict)

    @classmethod
    def load(cls, first: date = FIRST_MONTH, last: date = LAST_MONTH) -> "CoverageRecords":
        dates = Line.objects.order_by().values_list("pk", "in_service_on", "retired_on", "part_of")
        rows = fetch_rows(dates)
        records = cls._with({pk: (since, until) for pk, since, until, _circuit in rows}, first, last)
        if any(circuit for _pk, _since, _until, circuit in rows):
            records.lead_of.update({pk: circuit.lead_id for pk, circuit in circuits_by_section().items()})
        return records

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

    def service_of_circuits(self) -> _Service:
        """`service`, with each lead section in service from its circuit's first day to its last."""
        service = dict(self.service)
        for section_id, lead_id in self.lead_of.items():
            since, until = service.get(lead_id, (None, None))
            section_since = service.get(section_id, (since, until))[0]
            service[lead_id] = since and section_since and min(since, section_since), until
        return service

    def totals_of_circuits(self, kinds: Collection[str]) -> list[StoredTotal]:
        """`totals`, with the largest that a circuit's sections have for a period under its lead section."""
        totals = []
        largest: dict[tuple[int, str, int, int | None], StoredTotal] = {}
        for total in sorted(self.totals, key=_size):
            lead_id = self.lead_of.get(total.line_id)
            if lead_id is None or total.kind not in kinds:
                totals.append(total)
                continue
            largest[lead_id, total.kind, total.year, total.month] = total._replace(line_id=lead_id)
            if total.line_id != lead_id:  # The section keeps the exposure that its total gives.
                totals.append(total._replace(outages=0, outage_hours=0))
        for (lead_id, kind, year, month), total in largest.items():
            if month is None or (lead_id, kind, year, None) not in largest:
                totals.append(total)
        return totals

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

    A teed circuit's lead section stands for its forced outages, and with `whole_circuits` for its work too.
    """

    def __init__(
        self,
        coverage: CoverageRecords,
        line_ids: Iterable[int],
        first: date,
        last: date,
        as_of: datetime,
        *,
        whole_circuits: bool = False,
    ) -> None:
        self.line_ids = np.array(sorted(line_ids), dtype=np.int64)
        self.months = month_range(first, last)
        self.now_s = int(as_of.timestamp())
        self.edges_s = np.array([start_s(month) for month in [*self.months, add_months(last, 1)]])
        self.row_of = {int(pk): row for row, pk in enumerate(self.line_ids)}
        self.whole_circuits = whole_circuits
        leads = {lead_id for pk, lead_id in coverage.lead_of.items() if pk in self.row_of}
        # As in `CoverageRecords`, for the circuits of which a section is here.
        self.lead_of = {pk: lead_id for pk, lead_id in coverage.lead_of.items() if lead_id in leads}
        service = coverage.service_of_circuits() if whole_circuits else coverage.service

        # A line that the coverage doesn't know was never in service.
        in_service_days, retired_days = [], []
        for pk in self.row_of:
            in_service_on, retired_on = service.get(pk, (first, first))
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
            its_leads = [self.lead_of[pk] for pk in self.lead_of.keys() & ids]
            self.covered[np.isin(self.line_ids, [*ids, *its_leads]), self.columns(since, until)] = True

        totals: Iterable[StoredTotal] = coverage.totals
        if self.lead_of:
            totals = coverage.totals_of_circuits(KINDS if whole_circuits else [Kind.FORCED.value])
        self.totals = [total for total in totals if total.line_id in self.row_of]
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
