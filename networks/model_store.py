"""Saving and copying network models."""

from itertools import chain, count

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from networks.formats.definition import Definition, clean_definition
from networks.models import NetworkModel

REGISTER = "register"


def check_name(name: str) -> None:
    if name.strip().casefold() == REGISTER:
        raise ValidationError(_("“register” is the model that is made from the lines. Choose another name."))


def save_model(model: NetworkModel, *, by: User | None) -> NetworkModel:
    check_name(model.name)
    definition = clean_definition(model.definition)
    model.description = model.description or definition.get("description", "")
    # The row holds these two, so that they stand in one place.
    model.definition = {key: value for key, value in definition.items() if key not in ("name", "description")}
    with writing():
        save_as(model, by)
    return model


def store_definition(name: str, definition: Definition, *, by: User | None) -> tuple[NetworkModel, bool]:
    """The model of this name, and whether it is new. One that is replaced stays in its history."""
    with writing():
        model = NetworkModel.objects.filter(name=name).first() or NetworkModel(name=name)
        is_new = model.pk is None
        model.definition, model.description = definition, definition.get("description", model.description)
        return save_model(model, by=by), is_new


def free_name(wanted: str) -> str:
    """With a number after it, if it is taken."""
    names = chain([wanted], (f"{wanted[:190]} ({number})" for number in count(2)))
    return next(name for name in names if not NetworkModel.objects.filter(name=name).exists())


def copy_model(model: NetworkModel, *, by: User | None) -> NetworkModel:
    with writing():
        name = free_name(model.name)
        return save_model(
            NetworkModel(name=name, description=model.description, definition=model.definition), by=by
        )


def exported(model: NetworkModel) -> Definition:
    """All of the model, in the standard order of its keys, which PostgreSQL does not keep."""
    return clean_definition(model.definition | {"name": model.name, "description": model.description})
