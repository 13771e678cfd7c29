from django.urls import path

from analysis.risk import views

urlpatterns = [
    path("now/", views.supply_risk, name="supply_risk"),
    path("plan/", views.plan_risk, name="plan_risk"),
    path("start/", views.start_risk, name="start_risk"),
    path("planned/", views.planned_risk, name="planned_risk"),
    path("plans/", views.plans_risk, name="plans_risk"),
]
