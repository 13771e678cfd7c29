from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.urls import include, path, re_path
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import RedirectView, TemplateView
from drf_spectacular.views import SpectacularAPIView
from rest_framework.routers import DefaultRouter

from gridledger.api import (
    analyses,
    capacity_data,
    interruptions,
    lines,
    network_models,
    outages,
    plans,
    runs,
    site,
    summaries,
)

router = DefaultRouter()
router.include_format_suffixes = False
for name, resource in {
    "lines": lines.Lines,
    "substations": capacity_data.Substations,
    "outages": outages.Outages,
    "interruptions": interruptions.Interruptions,
    "delivery-points": interruptions.DeliveryPoints,
    "causes": outages.Causes,
    "plans": plans.Plans,
    "summaries": summaries.Summaries,
    "models": network_models.NetworkModels,
    "load-shapes": capacity_data.LoadShapes,
    "analyses": analyses.Analyses,
    "runs": runs.Runs,
    "site": site.Site,
}.items():
    router.register(name, resource, basename=name)


@csrf_exempt
@login_not_required
def no_such_route(request: HttpRequest) -> JsonResponse:
    """Also for a missing slash: clients follow Django's redirect with a GET, and a POST is lost unnoticed."""
    detail = _("There is no such route.") if request.path.endswith("/") else _("Every route ends in a slash.")
    return JsonResponse({"code": "not_found", "detail": detail}, status=404)


urlpatterns = [
    path("", RedirectView.as_view(pattern_name="api_docs")),
    path("docs/", TemplateView.as_view(template_name="gridledger/api.html"), name="api_docs"),
    path("schema/", SpectacularAPIView.as_view(), name="api_schema"),
    path("v1/", include((router.urls, "api"))),
    re_path("^v[0-9]+/", no_such_route),
]
