"""The data of a line that is not built yet: as given, or else like the register's lines of its voltage."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.line_rates import LineRates
from analysis.inputs.reactances import typical_reactance_pu
from analysis.rendering.number_formats import rounded, short_list
from networks.models import Line

_FAILURES = ("failure_rate_per_year", "repair_hours")
_MAINTENANCE = ("maintenance_per_year", "maintenance_hours")


class Figure(NamedTuple):
    # The key of a component in the JSON format.
    key: str
    value: float
    origin: str


class PlannedLine:
    """`given` holds the cleaned parameters of `new_line`."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given
        has_rates = [given[key] is not None for key in _FAILURES]
        self._has_availability = (
            given["availability"] is not None and not any(has_rates) and given["voltage_kv"] is None
        )
        self.reads_log = not (all(has_rates) or self._has_availability)

    def check(self) -> None:
        given = self._given
        if len(lacking := [key for key in _MAINTENANCE if given[key] is None]) == 1:
            raise ValidationError({lacking[0]: _("Give both how often and how long, or neither.")})
        if not self.reads_log:
            return
        if given["voltage_kv"] is None:
            message = _("Give the voltage, for rates from the log, or both a failure rate and a repair time.")
            raise ValidationError({"voltage_kv": message})
        if not self._similar:
            lines = Line.objects.filter(asset_type__in=(Line.AssetType.OVERHEAD, Line.AssetType.CABLE))
            known = sorted({kv for kv in lines.values_list("voltage_kv", flat=True) if kv})
            hint = _("It has lines of %s kV.") % short_list(f"{kv:g}" for kv in known) if known else ""
            message = _("The register has no line of %g kV to take rates from.") % given["voltage_kv"]
            raise ValidationError({"voltage_kv": " ".join(filter(None, [message, hint, _ask_for_rates()]))})
        if given["failure_rate_per_year"] is None and given["length_km"] is None:
            raise ValidationError({"length_km": _("Give the length: the failure rate goes by it.")})

    @cached_property
    def _similar(self) -> list[Line]:
        """Overhead lines of its voltage, or cables where there is nothing else."""
        if self._given["voltage_kv"] is None:
            return []
        lines = Line.objects.filter(voltage_kv=self._given["voltage_kv"])
        overhead, cables = (
            lines.filter(asset_type=kind) for kind in (Line.AssetType.OVERHEAD, Line.AssetType.CABLE)
        )
        return list(overhead or cables)

    @cached_property
    def reliability(self) -> list[Figure]:
        if self._has_availability:
            figures = [Figure("availability", self._given["availability"], _("As given for every branch"))]
        else:
            figures = list(self._from_log()) if self.reads_log else []
        return self._overruled(figures, (*_FAILURES, *_MAINTENANCE))

    def electrical(self, reactances_pu: list[float]) -> list[Figure]:
        """`reactances_pu` are those of the model's branches."""
        kind = self._similar[0].asset_type if self._similar else Line.AssetType.OVERHEAD
        figures = []
        if ratings_mw := [line.rating_mw for line in self._similar if line.rating_mw]:
            figures.append(
                Figure("rating_mw", median(ratings_mw), _("The median of the lines of its voltage"))
            )
        if typical_pu := typical_reactance_pu(kind, self._given["voltage_kv"], self._given["length_km"]):
            figures.append(Figure("reactance_pu", typical_pu, _("Typical of its length and voltage")))
        elif positive_pu := [pu for pu in reactances_pu if pu > 0]:
            figures.append(
                Figure("reactance_pu", median(positive_pu), _("The median of the model's branches"))
            )
        return self._overruled(figures, ("rating_mw", "reactance_pu"))

    def _overruled(self, figures: list[Figure], keys: tuple[str, ...]) -> list[Figure]:
        given = [Figure(key, self._given[key], _("Given")) for key in keys if self._given[key] is not None]
        return list({figure.key: figure for figure in (*figures, *given)}.values())

    def _from_log(self) -> Iterator[Figure]:
        """Outages that took other lines along count too, so no common mode is set apart."""
        given, ids = self._given, [line.pk for line in self._similar]
        log = LineRates((), given["start"], given["end"], pooled=False)
        lines = log.forced[log.forced.index.isin(ids)].join(log.circuits.length_km).query("years > 0")
        measured = lines[lines.length_km > 0]
        counted = measured if measured.outages.any() else lines
        words = {"kv": given["voltage_kv"], "period": log.period, "outages": counted.outages.sum()}
        if not lines.ended.any():
            message = _(
                "The log has no sustained forced outage of known duration at %(kv)g kV in %(period)s."
            )
            raise ValidationError(f"{message % words} {_ask_for_rates()}")

        if counted is measured:
            exposure, size = (measured.years * measured.length_km).sum(), given["length_km"] or 0
            origin = _("Its length times %(outages)d failures in %(exposure)s km-years at %(kv)g kV")
        else:
            exposure, size = lines.years.sum(), 1
            origin = _("%(outages)d failures in %(exposure)s line-years at %(kv)g kV, for want of lengths")
        rate = float(size * counted.outages.sum() / exposure)
        yield Figure("failure_rate_per_year", rate, origin % (words | {"exposure": rounded(float(exposure))}))
        origin = _("The mean of %(ended)d repairs at %(kv)g kV") % (words | {"ended": lines.ended.sum()})
        yield Figure("repair_hours", float((lines.hours * lines.ended).sum() / lines.ended.sum()), origin)

        work = log.scheduled.loc[ids].query("years > 0").dropna()
        if times := float((work.per_year * work.years).sum()):
            origin = _("The mean of the lines at %(kv)g kV") % words
            yield Figure("maintenance_per_year", times / float(work.years.sum()), origin)
            hours = float((work.per_year * work.years * work.hours).sum())
            yield Figure("maintenance_hours", hours / times, origin)


def _ask_for_rates() -> str:
    return _("You can give a failure rate and a repair time instead.")
