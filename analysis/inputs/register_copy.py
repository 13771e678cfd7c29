"""The register as a stored model, in which ideas can be tried without touching the real lines."""

from dataclasses import replace

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.register_grid import register_grid
from analysis.rendering.number_formats import short_list
from core.db import writing
from networks.grid import Grid
from networks.grid.definitions import write_definition
from networks.model_store import free_name, save_model
from networks.models import NetworkModel

# The copy shows all that the register holds.
PERMISSIONS = ("networks.add_networkmodel", "networks.view_line", "networks.view_substation")
_MOST_NAMED = 30


def copy_register(name: str = "", *, by: User | None) -> NetworkModel:
    """Store today's register as a model. Its lines stay tied to the log, so their rates follow it."""
    with writing():
        register = register_grid()
        _check_is_a_grid(register.grid)
        today = register.day.isoformat()
        remarks = [_("The register on %s, with rates from the log.") % today, *register.notes()]
        if register.estimated_reactances:
            message = _("The reactances of these lines are estimates: %s.")
            remarks.append(message % short_list(register.estimated_reactances, _MOST_NAMED))
        # The register's order of shedding is only a convention, and must not pass for a choice in the copy.
        loads = {load.node: load for load in register.grid.loads}
        in_shed_order = tuple(loads[node] for node in register.grid.shed_order)
        grid = replace(register.grid, loads=in_shed_order, shed_order=())
        model = NetworkModel(
            name=name or free_name(_("Register of %s") % today),
            description=" ".join(remarks),
            definition=write_definition(grid),
        )
        return save_model(model, by=by)


def _check_is_a_grid(grid: Grid) -> None:
    if not grid.branches:
        raise ValidationError(_("No line is in service with both its ends known. Give the lines their ends."))
    if not grid.sources:
        raise ValidationError(
            _("No substation is marked as a source. Mark those where power enters the grid.")
        )
    if not grid.loads:
        raise ValidationError(_("No substation is marked as a load. Give each load its MW."))
