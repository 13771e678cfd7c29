"""Saving and copying network models."""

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
    """Save a definition under this name, and tell whether the model is new. An old one stays in history."""
    with writing():
        model = NetworkModel.objects.filter(name=name).first() or NetworkModel(name=name)
        is_new = model.pk is None
        model.definition, model.description = definition, definition.get("description", model.description)
        return save_model(model, by=by), is_new


def free_name(wanted: str) -> str:
    """The wanted name if no model has it, and else that name with the first free number after it."""
    name = wanted
    number = 1
    while NetworkModel.objects.filter(name=name).exists():
        number += 1
        name = f"{wanted[:190]} ({number})"
    return name


def copy_model(model: NetworkModel, *, by: User | None) -> NetworkModel:
    with writing():
        name = free_name(model.name)
        return save_model(
            NetworkModel(name=name, description=model.description, definition=model.definition), by=by
        )


def exported(model: NetworkModel) -> Definition:
    """All of the model, in the standard order of its keys, which PostgreSQL does not keep."""
    return clean_definition(model.definition | {"name": model.name, "description": model.description})
