from django.urls import path

from analysis.substations import views

urlpatterns = [
    path("", views.substation_list, name="substations"),
    path("<int:pk>/", views.substation, name="substation"),
]
