"""A period's interruptions, and the delivery points and time on record that their indices are divided by."""

from calendar import isleap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.translation import gettext as _

from analysis.methods.statistics.interruption_indices import repeated_minutes, supply_indices, terms
from analysis.rendering.number_formats import short_list
from core.db import Epoch, fetch_rows
from core.periods import FIRST_MONTH, LAST_MONTH, add_months, day_start, month_range, now, this_month
from networks.models import Substation
from outages.models import Cause, Interruption, Reason
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.exposure import KINDS, start_s
from outages.supply.coverage import covered_months
from outages.supply.points import delivery_points

NO_CAUSE = 0
_DAY_S = 86_400
_COLUMN_TYPES = {
    "id": "int64",
    "point_id": "int64",
    "reason": "str",
    "start_s": "int64",
    "end_s": "float64",
    "load_mw": "float64",
    "own_customers": "float64",
    "cause_id": "float64",
    "outage_id": "float64",
}
_POINT_TYPES = {
    "point_id": "int64",
    "point": "str",
    "substation_id": "Int64",
    "customers": "float64",
    "is_from_file": "bool",
    "since_s": "int64",
    "until_s": "int64",
}


@dataclass(frozen=True)
class Exclusions:
    """The causes and reasons whose interruptions do not count, or the only ones that do."""

    causes: Sequence[Cause] = ()
    reasons: Sequence[str] = ()
    only_causes: Sequence[Cause] = ()
    only_reasons: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.as_filters())

    def __str__(self) -> str:
        return _names(self.causes, self.reasons)

    def limits(self) -> list[str]:
        """Say what counts, in phrases for a sentence on a result's scope."""
        limits = []
        if self.only_causes or self.only_reasons:
            limits.append(_("only %s") % _names(self.only_causes, self.only_reasons))
        if self.causes or self.reasons:
            limits.append(_("without %s") % self)
        return limits

    def hit(self, interruptions: pd.DataFrame) -> pd.Series:
        """Mark the interruptions that are excluded."""
        is_hit = interruptions.cause_id.isin([cause.pk for cause in self.causes])
        is_hit |= interruptions.reason.isin(self.reasons)
        if self.only_causes:
            is_hit |= ~interruptions.cause_id.isin([cause.pk for cause in self.only_causes])
        if self.only_reasons:
            is_hit |= ~interruptions.reason.isin(self.only_reasons)
        return is_hit

    def as_filters(self) -> list[tuple[str, object]]:
        """The filters of the list of interruptions that leave out the same ones."""
        filters: list[tuple[str, object]] = [("without_cause", cause.pk) for cause in self.causes]
        filters += [("without_reason", reason) for reason in self.reasons]
        filters += [("cause", cause.pk) for cause in self.only_causes]
        filters += [("reason", reason) for reason in self.only_reasons]
        return filters


def _names(causes: Sequence[Cause], reasons: Sequence[str]) -> str:
    """List reasons and causes. A name that is both stands once."""
    names = [str(Reason(reason).label) for reason in reasons]
    names += [cause.name for cause in causes]
    return short_list(dict.fromkeys(names), 100)


NOTHING_EXCLUDED = Exclusions()


def recorded_span(start: date | None, end: date | None) -> tuple[date, date]:
    """Complete a period with the first or last month on record, or the running one if none is."""
    months = covered_months(start or FIRST_MONTH, end or LAST_MONTH) or [end or this_month()]
    first = start or months[0]
    return first, end or max(months[-1], first)


class InterruptionLog:
    """The interruptions that start in some months, read once. With a `substation`, only its points' ones."""

    def __init__(
        self, first: date, last: date, kinds: Collection[str] = KINDS, substation: Substation | None = None
    ) -> None:
        self.first, self.last, self.kinds, self.substation = first, last, list(kinds), substation
        self.now_s = int(now().timestamp())
        # The months that have begun, and those of them for which the record is complete.
        self.months = month_range(first, max(min(last, this_month()), first))
        self.covered = covered_months(first, last)
        self._is_covered = pd.Index(self.months).isin(self.covered)
        self._edges_s = np.array([start_s(month) for month in [*self.months, add_months(self.months[-1], 1)]])

    @cached_property
    def points(self) -> pd.DataFrame:
        """The delivery points by key. A substation that has no stored point has its own key, negated."""
        rows = []
        for point in delivery_points():
            if self.substation and point.substation_id != self.substation.pk:
                continue
            key = point.pk or -(point.substation_id or 0)
            since_s = start_s(point.in_service_on or FIRST_MONTH)
            until_s = start_s(point.retired_on or add_months(LAST_MONTH, 1))
            customers = point.customers_served or None
            rows.append(
                (key, point.name, point.substation_id, customers, point.is_from_file, since_s, until_s)
            )
        return pd.DataFrame(rows, columns=list(_POINT_TYPES)).astype(_POINT_TYPES).set_index("point_id")

    @cached_property
    def _year_s(self) -> np.ndarray:
        """The seconds of the year that each month lies in."""
        return np.array([(365 + isleap(month.year)) * _DAY_S for month in self.months])

    @cached_property
    def _point_years(self) -> np.ndarray:
        """The time on record of each point (rows) in each month (columns), in years."""
        begin_s = np.maximum(self.points.since_s.to_numpy()[:, None], self._edges_s[:-1])
        until_s = np.minimum(self.points.until_s.to_numpy(), self.now_s)
        finish_s = np.minimum(until_s[:, None], self._edges_s[1:])
        return np.asarray(np.maximum(finish_s - begin_s, 0) * self._is_covered / self._year_s)

    @cached_property
    def years(self) -> float:
        """The time on record, in years."""
        elapsed_s = np.diff(np.minimum(self._edges_s, self.now_s))
        return float((elapsed_s * self._is_covered / self._year_s).sum())

    @cached_property
    def points_on_record(self) -> pd.DataFrame:
        return self.points[pd.Series(self._point_years.sum(axis=1) > 0, self.points.index)]

    def _stored(self) -> QuerySet[Interruption]:
        stored = Interruption.objects.valid().filter(
            start__gte=day_start(self.first),
            start__lt=day_start(add_months(self.months[-1], 1)),
            kind__in=self.kinds,
        )
        if self.substation:
            return stored.filter(point__substation=self.substation)
        return stored

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every interruption. It is `counted` if its month is on record and its point was in service."""
        # The cause is often found after supply is back, and then entered on the outage alone.
        cause = Coalesce("cause", "outage__cause")
        values = self._stored().values_list(
            "pk", "point", "reason", Epoch("start"), Epoch("end"), "load_mw", "customers", cause, "outage"
        )
        rows = pd.DataFrame(fetch_rows(values), columns=list(_COLUMN_TYPES)).astype(_COLUMN_TYPES)

        never_ended = Interruption.objects.valid().never_ended().values_list("pk", flat=True)
        is_open = rows.end_s.isna()
        seconds = (rows.end_s.fillna(self.now_s) - rows.start_s).clip(lower=0)
        point = self.points.reindex(rows.point_id).set_axis(rows.index)
        month_number = np.searchsorted(self._edges_s, rows.start_s, side="right") - 1
        in_service = (rows.start_s >= point.since_s) & (rows.start_s < point.until_s)
        return rows.assign(
            cause_id=rows.cause_id.fillna(NO_CAUSE).astype("int64"),
            month_number=month_number,
            is_open=is_open,
            is_momentary=~is_open & (seconds < MOMENTARY_SECONDS),
            minutes=(seconds / 60).mask(rows["id"].isin(list(never_ended))),
            # Only a point whose customers are known is in SAIFI and SAIDI, above the line as below it.
            customers=rows.own_customers.fillna(point.customers).where(point.customers.notna()),
            counted=in_service & self._is_covered[month_number],
        )

    def counted(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.DataFrame:
        return self.rows[self.rows.counted & ~exclusions.hit(self.rows)]

    def totals(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.DataFrame:
        """The sums and indices of the whole period, as a table of one row."""
        rows = self.counted(exclusions)
        return self._of_all_points(rows, pd.Series(0, rows.index), [0])

    def total(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.Series:
        return self.totals(exclusions).iloc[0]

    def by(self, column: str, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.DataFrame:
        """Each `cause_id`'s or `reason`'s part of the indices. An excluded one keeps its row, with zeros."""
        rows = self.counted(exclusions)
        return self._of_all_points(rows, rows[column], sorted(self.counted()[column].unique()))

    def by_point(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.DataFrame:
        rows = self.counted(exclusions)
        years = pd.Series(self._point_years.sum(axis=1), self.points.index)
        exposure = pd.DataFrame({"point_years": years, "customer_years": years * self.points.customers})
        points = _indices(rows, rows.point_id, exposure[years > 0]).join(self.points)
        # The indices count every stage of a restoration, but a point's time off has each minute once.
        repeated = repeated_minutes(rows).groupby(rows.point_id).sum().reindex(points.index, fill_value=0)
        return points.assign(minutes=points.minutes - repeated)

    def stages(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.Series:
        """The minutes that count twice, for each interruption that overlaps an earlier one of its point."""
        minutes = repeated_minutes(self.counted(exclusions))
        return minutes[minutes > 0]

    def by_period(self, pattern: str, exclusions: Exclusions = NOTHING_EXCLUDED) -> pd.DataFrame:
        """A row for each month ("%Y-%m") or year ("%Y"). One that is not on record is blank throughout."""
        rows = self.counted(exclusions)
        labels = np.array([month.strftime(pattern) for month in self.months])
        exposure = self._monthly_exposure.groupby(labels).sum()
        periods = pd.Series(labels[rows.month_number.to_numpy()], rows.index)
        return _indices(rows, periods, exposure)

    @cached_property
    def _monthly_exposure(self) -> pd.DataFrame:
        customer_years = self.points.customers.fillna(0).to_numpy() @ self._point_years
        return pd.DataFrame({"point_years": self._point_years.sum(axis=0), "customer_years": customer_years})

    def _of_all_points(self, rows: pd.DataFrame, subject: pd.Series, subjects: list[object]) -> pd.DataFrame:
        exposure = pd.DataFrame(self._monthly_exposure.sum().to_dict(), index=pd.Index(subjects))
        return _indices(rows, subject, exposure)

    def link(self, exclusions: Exclusions = NOTHING_EXCLUDED) -> str:
        """The address of the list of such interruptions, to which the period and more filters are added."""
        filters: list[tuple[str, object]] = []
        if len(self.kinds) == 1:
            filters.append(("kind", self.kinds[0]))
        if self.substation:
            filters.append(("substation", self.substation.pk))
        query = urlencode(filters + exclusions.as_filters())
        return reverse("interruptions") + "?" + (f"{query}&" if query else "")


def _indices(rows: pd.DataFrame, subject: pd.Series, exposure: pd.DataFrame) -> pd.DataFrame:
    """The indices for each row of `exposure`. Where nothing is on record the counts are blank, not 0."""
    # Else twelve months' shares of a year would add up to not quite 1.
    exposure = exposure.round(12)
    sums = terms(rows).groupby(subject).sum().reindex(exposure.index, fill_value=0)
    return supply_indices(sums.where(exposure.point_years > 0, axis=0).join(exposure))
