from django.apps import AppConfig
from django.db.models import Field, ForeignObject
from django.db.models.signals import pre_save

from core import lookups, storable


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        Field.register_lookup(lookups.InAnyLength)
        ForeignObject.register_lookup(lookups.RelatedInAnyLength)
        pre_save.connect(storable.before_saving)
