from django.urls import path

from analysis.reports import views

urlpatterns = [
    path("", views.report_list, name="reports"),
    path("issue/", views.issue, name="issue_report"),
    path("<int:pk>/", views.report_page, name="report"),
    path("<int:pk>/workbook/", views.workbook, name="report_workbook"),
]
