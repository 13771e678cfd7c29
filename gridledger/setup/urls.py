from django.urls import path

from gridledger.setup import views

urlpatterns = [
    path("", views.overview, name="setup"),
    path("site/", views.Site.as_view(), name="setup_site"),
    path("lines/", views.Lines.as_view(), name="setup_lines"),
    path("substations/", views.Substations.as_view(), name="setup_substations"),
    path("people/", views.People.as_view(), name="setup_people"),
    path("dismiss/", views.Dismiss.as_view(), name="dismiss_checklist"),
]
