from django.urls import path

from analysis.risk import views

urlpatterns = [
    path("now/", views.supply_risk, name="supply_risk"),
    path("plan/", views.plan_risk, name="plan_risk"),
]
