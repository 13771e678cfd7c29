"""The register as a stored model, in which ideas can be tried without touching the real lines."""

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.rendering.number_formats import short_list
from core.db import writing
from core.periods import day_of, now
from networks.model_store import free_name, save_model
from networks.models import NetworkModel

# The copy shows all that the register holds.
PERMISSIONS = ("networks.add_networkmodel", "networks.view_line", "networks.view_substation")


def copy_register(name: str = "", *, by: User | None) -> NetworkModel:
    """Its lines stay tied to the log, so their rates follow it. The description says what is left out."""
    from analysis.inputs.register_grid import RegisterGrid  # It loads pandas, which start-up can do without.

    today = day_of(now()).isoformat()
    with writing():
        grid = RegisterGrid()
        for key, lack in {
            "components": _("No line is in service with both its ends known. Give the lines their ends."),
            "sources": _("No substation is marked as a source. Mark those where power enters the grid."),
            "loads": _("No substation is marked as a load. Give each load its MW."),
        }.items():
            if not grid.definition[key]:
                raise ValidationError(lack)
        remarks = [_("The register on %s, with rates from the log.") % today, *grid.notes]
        if grid.estimated:
            remarks.append(
                _("The reactances of these lines are estimates: %s.") % short_list(grid.estimated, 30)
            )
        name = name or free_name(_("Register of %s") % today)
        return save_model(
            NetworkModel(name=name, description=" ".join(remarks), definition=grid.definition), by=by
        )
