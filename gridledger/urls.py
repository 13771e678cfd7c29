from django.contrib import admin
from django.urls import include, path

handler500 = "gridledger.runtime.error_page.server_error"

urlpatterns = [
    path("", include("gridledger.runtime.health")),
    path("api/", include("gridledger.api.urls")),
    path("admin/", admin.site.urls),
    path("", include("gridledger.accounts.urls")),
    path("setup/", include("gridledger.setup.urls")),
    path("reports/", include("analysis.reports.urls")),
    path("substations/", include("analysis.substations.urls")),
    path("programme/", include("analysis.programme.urls")),
    path("risk/", include("analysis.risk.urls")),
    path("", include("outages.urls")),
]
