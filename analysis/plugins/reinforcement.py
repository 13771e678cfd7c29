from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.load_point_analysis import (
    Found,
    LoadPointAnalysis,
    nonzero_entries,
    points_of,
    summary_of,
)
from analysis.bases.network_analysis import LoadBatch
from analysis.methods.connectivity.reinforcement import Savings, savings
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import Branch, Busbar, Component, Generator
from networks.models import Line
from networks.names import LineNames

Row = dict[str, Any]

MEASURES = {"second_circuit": _("A second circuit"), "halved_rate": _("A halved failure rate")}
_CHARTED = 15
_MWH = _("MWh a year")


class Reinforcement(LoadPointAnalysis):
    title = _("What to reinforce")
    description = _(
        "The lines, ranked by the lost energy that a second circuit or half the failures would save."
    )

    rank_by = forms.ChoiceField(label=_("Rank by"), choices=list(MEASURES.items()), initial="second_circuit")

    def study(self, progress: Progress) -> Result:
        if not any(self.network.load_mw.get(load) for load in self.targets):
            raise ValidationError(
                _("The ranking is by energy, so the loads need their MW: give the model load_mw.")
            )
        found = self.search(_savings_of, progress)
        measure = self.cleaned_data["rank_by"]
        total_mwh = sum(mw * (found[load]["hours"] or 0) for load, mw in self.counted_mw.items())
        rows = _ranked(list(self._rows(found)), f"{measure}_mwh", total_mwh)
        levels = {row["component"]: row["saved_mwh"] for row in rows if row["saved_mwh"]}
        findings = list(self.caveats(found))
        charts = []
        if levels:
            findings.append(self._finding(rows[0], total_mwh))
            findings += self.joint_findings(found, self.counted_mw, _MWH)
            charts.append(_chart(measure))
        else:
            findings += self._findings_without_a_saving(found)
        return Result(
            " ".join(findings),
            [Table("ranking", _("Lines by what they would save"), _columns(rows), rows)],
            [*self.method_notes(found), *self._own_notes()],
            charts,
            [self.diagram(_("Saved by %s") % MEASURES[measure].lower(), levels=levels, legend=_MWH)],
        )

    def _rows(self, found: Mapping[str, Found]) -> Iterator[Row]:
        """A row for each line and teed circuit, with the MWh that each measure saves at all loads."""
        parts = self.network.components
        saved_mwh = {field.name: np.zeros(len(parts)) for field in fields(Savings)}
        for load, mw in self.counted_mw.items():
            for name, mwh in saved_mwh.items():
                for position, hours in found[load][name]:
                    mwh[position] += mw * hours
        is_known = any(found[load]["hours"] is not None for load in self.counted_mw)
        names, lengths_km = LineNames(), dict(Line.objects.values_list("pk", "length_km"))
        for position, part in enumerate(parts):
            if isinstance(part, Busbar | Generator):
                continue
            line_id = names.find(part.line) if part.line else None
            row = {
                "component": part.id,
                "line_id": line_id,
                "length_km": self._length_km(part, lengths_km.get(line_id or 0)),
            }
            for name, mwh in saved_mwh.items():
                row[f"{name}_mwh"] = float(mwh[position]) if is_known else None
            yield row

    def _length_km(self, part: Component, in_register_km: float | None) -> float | None:
        """A teed circuit's is that of all its sections."""
        total_km = 0.0
        for name in self.grid.sections.get(part.id, (part.id,)):
            branch = self.grid.by_id[name]
            if not isinstance(branch, Branch) or branch.length_km is None:
                return in_register_km
            total_km += branch.length_km
        return total_km

    def _finding(self, best: Row, total_mwh: float) -> str:
        finding = _(
            "%(measure)s saves the most on %(line)s: %(saved)s of the %(total)s MWh lost to forced outages "
            "each year."
        )
        return finding % {
            "measure": MEASURES[self.cleaned_data["rank_by"]],
            "line": self.named(best["component"]),
            "saved": rounded(best["saved_mwh"]),
            "total": rounded(total_mwh),
        }

    def _findings_without_a_saving(self, found: Mapping[str, Found]) -> Iterator[str]:
        if all(found[load]["complete"] for load in self.counted_mw):
            yield str(_("No cut was found that work on a line would remove."))
        else:
            yield str(_("The search for cuts is incomplete, so no line can be ranked first."))

    def _own_notes(self) -> Iterator[StrOrPromise]:
        if self.joint:
            yield _(
                "A second circuit is taken to have the first one's rates and to run in its corridor, so it "
                "can trip with it. To try another route, use “What if we build it?”. A halved rate leaves "
                "maintenance and the trips of several lines alone."
            )
        else:
            yield _(
                "A second circuit is taken to have the first one's rates, on a route of its own: it "
                "shares none of its common modes. A halved rate leaves common modes and maintenance alone."
            )
        if self.grid.teed_circuits:
            yield _(
                "A teed circuit has a row as a whole, and one for a second circuit beside each section alone."
            )
        yield _("Each saving is for that line alone. Savings of lines that feed the same load don't add up.")


def _savings_of(batch: LoadBatch) -> list[Any]:
    found = []
    for point in points_of(batch):
        saved = {name: nonzero_entries(hours) for name, hours in vars(savings(point, batch["steps"])).items()}
        found.append(summary_of(point) | saved)
    return found


def _ranked(rows: list[Row], key: str, total_mwh: float) -> list[Row]:
    """The rows in order of one saving, each with its rank, its share of the loss, and its saving
    for each km.
    """
    rows = sorted(rows, key=lambda row: -(row[key] or 0))
    for rank, row in enumerate(rows, 1):
        saved_mwh = row[key]
        row |= {"rank": rank, "saved_mwh": saved_mwh, "share": None, "mwh_per_km": None}
        if saved_mwh is not None and total_mwh:
            row["share"] = min(saved_mwh / total_mwh, 1.0)
        if saved_mwh is not None and row["length_km"]:
            row["mwh_per_km"] = saved_mwh / row["length_km"]
    return rows


def _columns(rows: list[Row]) -> list[Column]:
    has_no_length = not any(row["length_km"] for row in rows)
    return [
        Column("rank", _("Rank")),
        Column("component", _("Line"), link="/lines/{line_id}/"),
        Column("second_circuit_mwh", _("Saved by a second circuit"), _MWH),
        Column("halved_rate_mwh", _("Saved by a halved failure rate"), _MWH),
        Column("share", _("Share of all ENS (forced outages)")),
        Column("length_km", _("Length"), _("km"), hidden=has_no_length),
        Column("mwh_per_km", _("Saved for each km"), _MWH, hidden=has_no_length),
        Column("second_circuit_planned_mwh", _("Planned loss also saved by a second circuit"), _MWH),
        Column("line_id", hidden=True),
        # The ranking's measure again, under a name that suits the axis of both bars.
        Column("saved_mwh", _("Energy saved"), _MWH, hidden=True),
    ]


def _chart(measure: str) -> Chart:
    [other] = MEASURES.keys() - {measure}
    bars = [
        Layer("bar", "ranking", "component", "saved_mwh", limit=_CHARTED, name=MEASURES[measure]),
        Layer("bar", "ranking", "component", f"{other}_mwh", limit=_CHARTED, name=MEASURES[other]),
    ]
    return Chart(_("What work on each line would save"), bars, horizontal=True)
