from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.date_order import DateOrder
from core.models import SiteProfile
from gridledger.api.errors import Conflict
from gridledger.api.fields import Choice, Strict
from gridledger.api.resource import Resource
from gridledger.setup import checklist
from gridledger.setup.profile import ZoneMovesError, change_profile


class _Profile(Strict):
    name = serializers.CharField(required=False, allow_blank=True, max_length=100, help_text="The utility's.")
    time_zone = serializers.CharField(required=False, max_length=64, help_text="Such as Asia/Baghdad.")
    date_order = Choice(DateOrder.choices, required=False, allow_blank=True, help_text="For the pages only.")
    checklist_dismissed = serializers.BooleanField(required=False)
    requires_approval = serializers.BooleanField(required=False, help_text="An operator's plan is a request.")


class SiteChangeSerializer(_Profile):
    accept_moves = serializers.BooleanField(required=False, help_text="To change the zone of a log in use.")


class SiteSerializer(_Profile):
    steps_left = serializers.ListField(child=serializers.CharField(), help_text="Of the set-up's checklist.")

    def to_representation(self, instance: SiteProfile) -> dict[str, Any]:
        left = [step.name for step in checklist.steps() if not step.is_done]
        return super().to_representation(
            vars(instance) | {"time_zone": settings.TIME_ZONE, "steps_left": left}
        )


class Site(Resource):
    queryset = SiteProfile.objects.all()
    serializer_class = SiteSerializer
    list_query = Strict

    @extend_schema(responses=SiteSerializer)
    def list(self, request: Request) -> Response:
        """Read the site's name, time zone and date order."""
        return self.show(SiteProfile.current())

    @extend_schema(request=SiteChangeSerializer)
    @action(["post"], detail=False)
    def change(self, request: Request) -> Response:
        """Change some of these. The time zone is fixed once a month is closed."""
        try:
            return self.show(change_profile(by=self.user, **self.body(SiteChangeSerializer)))
        except ZoneMovesError as error:
            advice = _("To go ahead, send it again with accept_moves set to true.")
            raise Conflict("zone_moves", *error.messages, advice) from None
