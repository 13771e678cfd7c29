import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from core.columns import fetch_frame
from core.db import Epoch, fetch_rows
from outages.models import Outage
from tests.factories import make_line, make_outage

BASE = ["pk", "kind", Epoch("start"), Epoch("end")]


@pytest.fixture(autouse=True)
def _log(db):
    line = make_line()
    make_outage(line, "1969-03-01 10:00", "1969-03-01 11:00", cause="Fire", source='"خط", \\ [1]\n')
    make_outage(line, "2020-03-01 10:00", "2020-03-01 10:00", source="12", load_lost_mw=0.1 + 0.2)
    make_outage(line, "2021-03-01 10:00", kind="scheduled", source="null")


@pytest.mark.parametrize("field", ["cause_id", "cause__name", "batch_id", "source", "load_lost_mw", "voided"])
def test_columns_hold_what_rows_would(field):
    values, names = Outage.objects.values_list(*BASE, field), ["id", "kind", "start_s", "end_s", field]
    by_rows = pd.DataFrame(sorted(fetch_rows(values)), columns=names)
    assert_frame_equal(
        fetch_frame(values, names).sort_values("id", ignore_index=True), by_rows, check_exact=True
    )


@pytest.mark.parametrize("nothing", [{"pk__in": []}, {"source": "nowhere"}])
def test_no_rows_still_give_the_columns(nothing):
    frame = fetch_frame(Outage.objects.filter(**nothing).values_list("pk", "kind"), ["id", "kind"])
    assert (list(frame.columns), len(frame)) == (["id", "kind"], 0)
