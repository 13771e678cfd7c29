"""Joining the rows that a teed circuit's sections have for one outage, so that it counts once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from django.db.models import Q

from core.columns import fetch_frame
from core.db import Epoch
from core.intervals import OPEN_END_S
from outages.events import TOGETHER_WITHIN
from outages.models import Outage

_TOGETHER_S = TOGETHER_WITHIN.total_seconds()


@dataclass
class _JoinedOutage:
    """One outage of a circuit, while its rows are gathered in order of start."""

    number: int
    start_s: int
    end_s_by_section: dict[int, int] = field(default_factory=dict)

    def is_over(self, instant_s: int) -> bool:
        return instant_s > self.start_s + _TOGETHER_S and instant_s >= max(self.end_s_by_section.values())

    def takes(self, section_id: int, start_s: int) -> bool:
        """Whether a row overlaps one of another section, or is its section's first and starts with them."""
        if section_id not in self.end_s_by_section and start_s <= self.start_s + _TOGETHER_S:
            return True
        return any(other != section_id and start_s < end_s for other, end_s in self.end_s_by_section.items())


def section_rows(
    lead_of: Mapping[int, int], kinds: Collection[str], fields: Sequence[str] = ()
) -> pd.DataFrame:
    """Load these sections' rows, each with its `lead_id` and the number of the `outage` that it is part of.

    All periods are read, so that rows are joined alike wherever a period's edge falls.
    """
    rows = Outage.objects.valid().filter(line__in=list(lead_of), kind__in=kinds)
    fields = list(dict.fromkeys(["cause_id", "mode", *fields]))
    values = rows.values_list("pk", "line_id", "kind", Epoch("start"), Epoch("end"), *fields)
    frame = fetch_frame(values, ["id", "line_id", "kind", "start_s", "end_s", *fields])
    frame = frame.astype({"id": "int64", "line_id": "int64", "start_s": "int64", "end_s": "float64"})
    frame["lead_id"] = frame.line_id.map(lead_of).astype("int64")
    frame = frame.sort_values(["lead_id", "kind", "start_s", "id"], ignore_index=True)
    numbers = np.zeros(len(frame), dtype=np.int64)
    for _circuit_and_kind, own in frame.groupby(["lead_id", "kind"]):
        numbers[own.index] = own.index[0] + np.array(_outage_numbers(own))
    return frame.assign(outage=numbers)


def _outage_numbers(rows: pd.DataFrame) -> list[int]:
    """Give each row of one circuit and kind the position of its outage's first row."""
    numbers: list[int] = []
    current: list[_JoinedOutage] = []
    ends_s = rows.end_s.fillna(OPEN_END_S).astype("int64").tolist()
    for section_id, start_s, end_s in zip(rows.line_id.tolist(), rows.start_s.tolist(), ends_s, strict=True):
        current = [outage for outage in current if not outage.is_over(start_s)]
        takers = [outage for outage in current if outage.takes(section_id, start_s)]
        if not takers:
            joined = _JoinedOutage(len(numbers), start_s)
            current.append(joined)
        elif takers[-1].start_s == start_s:
            joined = takers[-1]
        else:
            joined = takers[0]
        joined.end_s_by_section[section_id] = max(end_s, joined.end_s_by_section.get(section_id, end_s))
        numbers.append(joined.number)
    return numbers


def joined_outages(rows: pd.DataFrame) -> pd.DataFrame:
    """Turn `section_rows` into a row for each `outage`, under its lead section, until the last is back.

    Its id and its fields are those of the row that says most: one with a cause, then one with a mode.
    """
    ranked = rows.assign(
        lacks_cause=rows.cause_id.isna(),
        lacks_mode=rows["mode"] == "",
        is_other_section=rows.line_id != rows.lead_id,
    ).sort_values(["lacks_cause", "lacks_mode", "start_s", "is_other_section", "id"])
    joined = ranked.drop_duplicates("outage").set_index("outage")
    last_end_s = rows.end_s.fillna(OPEN_END_S).groupby(rows.outage).max()
    return joined.assign(
        line_id=joined.lead_id,
        start_s=rows.groupby("outage").start_s.min(),
        end_s=last_end_s.where(last_end_s < OPEN_END_S),
    )


def with_circuits_joined(
    frame: pd.DataFrame, lead_of: Mapping[int, int], kinds: Collection[str], leave_out: Q | None
) -> pd.DataFrame:
    """Replace the sections' rows of these kinds by their circuits' outages, which are of all periods."""
    others = frame[~(frame.line_id.isin(list(lead_of)) & frame.kind.isin(kinds))]
    fields = list(frame.columns.drop(["id", "line_id", "kind", "start_s", "end_s"]))
    joined = joined_outages(section_rows(lead_of, kinds, fields))
    if leave_out:
        kept = Outage.objects.valid().filter(line__in=list(lead_of)).exclude(leave_out)
        joined = joined[joined.id.isin(list(kept.values_list("pk", flat=True)))]
    if joined.empty:
        return others.reset_index(drop=True)
    if others.empty:
        return joined[frame.columns].reset_index(drop=True)
    return pd.concat([others, joined[frame.columns]], ignore_index=True).infer_objects()
