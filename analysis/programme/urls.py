from django.urls import path

from analysis.programme import suggesting, views

urlpatterns = [
    path("", views.chart, name="programme"),
    path("freshness/", views.freshness, name="programme_freshness"),
    path("jobs.csv", views.download, {"suffix": "csv"}, name="programme_csv"),
    path("jobs.xlsx", views.download, {"suffix": "xlsx"}, name="programme_xlsx"),
    path("suggestions/", suggesting.suggest, name="suggest_time"),
]
