"""What `backtest` says of the interruptions that were recorded."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _


def recorded_findings(rows: list[dict[str, Any]]) -> Iterator[str]:
    """Set the replay's cut-offs beside the recorded ones. It says nothing where none are kept."""
    if not rows:
        return
    sums = {}
    for name in ("replayed", "recorded", "only_replayed", "only_recorded"):
        sums[name] = sum(row[name] for row in rows)
    yield (
        _(
            "Cut-offs in the months that both cover: %(replayed)d in the replay, and in the record of "
            "interruptions %(recorded)d."
        )
        % sums
    )
    if sums["only_replayed"] or sums["only_recorded"]:
        yield _("Only in the replay: %(only_replayed)d. Only in the record: %(only_recorded)d.") % sums


def recorded_note() -> str:
    return _(
        "Recorded are the sustained forced interruptions whose reason is a grid outage. Those of one "
        "substation that overlap count once. A cut-off with no interruption was not recorded, or had a feed "
        "that the register lacks. An interruption with no cut-off came from trouble that the replay can't "
        "see, such as an overload or one feeder's own."
    )
