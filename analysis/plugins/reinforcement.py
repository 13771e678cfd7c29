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
    search_extent,
)
from analysis.bases.network_analysis import LoadBatch
from analysis.methods.connectivity.reinforcement import Savings, savings
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import Busbar, Generator
from networks.models import Line
from networks.names import LineNames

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
        load_mw, measure = self.counted_mw, self.cleaned_data["rank_by"]
        total = sum(mw * (found[load]["hours"] or 0) for load, mw in load_mw.items())
        key = f"{measure}_mwh"
        rows = sorted(self._rows(found, load_mw), key=lambda row: -(row[key] or 0))
        for rank, row in enumerate(rows, 1):
            row["rank"], row["saved_mwh"] = rank, row[key]
            row["share"] = min(row[key] / total, 1.0) if total and row[key] is not None else None
            row["mwh_per_km"] = (
                row[key] / row["length_km"] if row["length_km"] and row[key] is not None else None
            )
        unmeasured = not any(row["length_km"] for row in rows)
        columns = [
            Column("rank", _("Rank")),
            Column("component", _("Line"), link="/lines/{line_id}/"),
            Column("second_circuit_mwh", _("Saved by a second circuit"), _MWH),
            Column("halved_rate_mwh", _("Saved by a halved failure rate"), _MWH),
            Column("share", _("Share of all energy lost by force")),
            Column("length_km", _("Length"), _("km"), hidden=unmeasured),
            Column("mwh_per_km", _("Saved for each km"), _MWH, hidden=unmeasured),
            Column("second_circuit_planned_mwh", _("Planned loss also saved by a second circuit"), _MWH),
            Column("line_id", hidden=True),
            # The ranking's measure again, under a name that suits the axis of both bars.
            Column("saved_mwh", _("Energy saved"), _MWH, hidden=True),
        ]
        [other] = MEASURES.keys() - {measure}
        bars = [
            Layer("bar", "ranking", "component", column, limit=_CHARTED, name=MEASURES[name])
            for name, column in ((measure, "saved_mwh"), (other, f"{other}_mwh"))
        ]
        notes: list[StrOrPromise] = [
            *self.method_notes(found),
            _(
                "A second circuit is taken to have the first one's rates, on a route of its own: it "
                "shares none of its common modes. A halved rate leaves common modes and maintenance alone."
            ),
            _("Each saving is for that line alone. Savings of lines that feed the same load don't add up."),
        ]
        levels = {row["component"]: row[key] for row in rows if row[key]}
        findings = list(self.caveats(found))
        if levels:
            findings.append(
                _finding(rows[0] | {"component": self.named(rows[0]["component"])}, measure, total)
            )
        elif all(found[load]["complete"] for load in load_mw):
            findings.append(str(_("No cut was found that work on a line would remove.")))
        else:
            findings.append(str(_("The search for cuts is incomplete, so no line can be ranked first.")))
        return Result(
            " ".join(findings),
            [Table("ranking", _("Lines by what they would save"), columns, rows)],
            notes,
            [Chart(_("What work on each line would save"), bars, horizontal=True)] if levels else [],
            [self.diagram(_("Saved by %s") % MEASURES[measure].lower(), levels=levels, legend=_MWH)],
        )

    def _rows(self, found: Mapping[str, Found], load_mw: Mapping[str, float]) -> Iterator[dict[str, Any]]:
        parts = self.network.components
        saved = {field.name: np.zeros(len(parts)) for field in fields(Savings)}
        for load, mw in load_mw.items():
            for name, mwh in saved.items():
                for at, hours in found[load][name]:
                    mwh[at] += mw * hours
        is_known = any(found[load]["hours"] is not None for load in load_mw)
        names, lengths = LineNames(), dict(Line.objects.values_list("pk", "length_km"))
        for at, part in enumerate(parts):
            if not isinstance(part, Busbar | Generator):
                line_id = names.find(part.line) if part.line else None
                yield {
                    "component": part.id,
                    "line_id": line_id,
                    "length_km": lengths[line_id] if line_id else None,
                    **{f"{name}_mwh": float(mwh[at]) if is_known else None for name, mwh in saved.items()},
                }


def _savings_of(batch: LoadBatch) -> list[Any]:
    return [
        {
            **search_extent(point),
            "hours": point.hours_per_year,
            **{name: nonzero_entries(hours) for name, hours in vars(savings(point, batch["steps"])).items()},
        }
        for point in points_of(batch)
    ]


def _finding(best: Mapping[str, Any], measure: str, total_mwh: float) -> str:
    finding = _(
        "%(measure)s saves the most on %(line)s: %(saved)s of the %(total)s MWh lost by force each year."
    )
    return finding % {
        "measure": MEASURES[measure],
        "line": best["component"],
        "saved": rounded(best[f"{measure}_mwh"]),
        "total": rounded(total_mwh),
    }
