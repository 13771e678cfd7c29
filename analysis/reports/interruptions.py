"""The report's part on interruptions. Its figures are those of the analysis of that name."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd
from django.utils.translation import gettext as _

from analysis.bases.period_comparison import before_column
from analysis.plugins.interruptions import Interruptions
from analysis.results import Result, Table
from core.jobs.attempts import no_progress
from outages.models import Cause
from outages.supply.coverage import covered_months


def report_part(
    first: date, last: date, before: tuple[date, date], without_causes: Sequence[Cause]
) -> Result | None:
    """The forced interruptions of these months, beside those before. None if the site had recorded none."""
    if not covered_months(last=last):
        return None
    now = _interruptions(first, last, without_causes)
    # The report's own terms explain the method, which is the first note.
    notes = now.notes[1:]
    if not covered_months(first, last):
        return Result(now.headline, [], notes)
    tables = {table.name: table for table in now.tables}
    earlier = _interruptions(*before, without_causes).tables[0]
    return Result(
        now.headline,
        [
            _beside(tables["indices"], earlier),
            replace(tables["by_reason"], name="interruptions_by_reason", title=_("Interruptions by reason")),
            replace(tables["by_cause"], name="interruptions_by_cause", title=_("Interruptions by cause")),
            replace(tables["worst_served"], title=_("The worst-served points")),
        ],
        notes,
    )


def _interruptions(first: date, last: date, without_causes: Sequence[Cause]) -> Result:
    form = Interruptions.bind({})
    form.full_clean()
    form.cleaned_data |= {"start": first, "end": last, "without_cause": without_causes}
    return form.run(no_progress)


def _beside(now: Table, earlier: Table) -> Table:
    """The row of indices, with each followed by that of the earlier period."""
    columns = []
    for column in now.columns:
        columns += [column, before_column(column)]
    assert isinstance(now.rows, pd.DataFrame)
    assert isinstance(earlier.rows, pd.DataFrame)
    rows = now.rows.join(earlier.rows.add_suffix("_before"))
    return Table("interruptions", _("Forced interruptions"), columns, rows)
