from datetime import date

from django.urls import path, register_converter

from core.periods import FIRST_MONTH, LAST_MONTH
from outages.views import board, days, entries, lines, months, plans, searching


class DayConverter:
    regex = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, text: str) -> date:
        day = date.fromisoformat(text)
        if not FIRST_MONTH.year <= day.year <= LAST_MONTH.year:
            raise ValueError(text)
        return day

    def to_url(self, day: date | str) -> str:
        return str(day)[:10]


class MonthConverter(DayConverter):
    regex = r"[0-9]{4}-[0-9]{2}"

    def to_python(self, text: str) -> date:
        return super().to_python(f"{text}-01")

    def to_url(self, day: date | str) -> str:
        return str(day)[:7]


register_converter(DayConverter, "day")
register_converter(MonthConverter, "month")

urlpatterns = [
    path("", board.board, name="board"),
    path("board/state/", board.board_state, name="board_state"),
    path("handover/", board.HandOver.as_view(), name="handover"),
    path("outages/new/", entries.Enter.as_view(), name="enter"),
    path("outages/<int:pk>/", entries.outage, name="outage"),
    path("outages/<int:pk>/restore/", entries.Restore.as_view(), name="restore"),
    path("outages/<int:pk>/cause/", entries.AddCause.as_view(), name="add_cause"),
    path("outages/<int:pk>/edit/", entries.Correct.as_view(), name="correct"),
    path("outages/<int:pk>/void/", entries.Void.as_view(), name="void"),
    path("outages/<int:pk>/unvoid/", entries.Unvoid.as_view(), name="unvoid"),
    path("plans/", plans.plan_list, name="plans"),
    path("plans/new/", plans.MakePlan.as_view(), name="make_plan"),
    path("plans/<int:pk>/edit/", plans.ChangePlan.as_view(), name="change_plan"),
    path("plans/<int:pk>/start/", plans.StartPlan.as_view(), name="start_plan"),
    path("plans/<int:pk>/cancel/", plans.CancelPlan.as_view(), name="cancel_plan"),
    path("days/", days.today, name="today"),
    path("days/<day:day>/", days.day, name="day"),
    path("days/<day:day>/sign/", days.Sign.as_view(), name="sign_day"),
    path("months/", months.this_month, name="this_month"),
    path("months/<month:month>/", months.month, name="month"),
    path("months/<month:month>/close/", months.Close.as_view(), name="close_month"),
    path("months/<month:month>/reopen/", months.Reopen.as_view(), name="reopen_month"),
    path("log/", searching.log, name="log"),
    path("log/outages.csv", searching.download, {"suffix": "csv"}, name="log_csv"),
    path("log/outages.xlsx", searching.download, {"suffix": "xlsx"}, name="log_xlsx"),
    path("lines/", lines.line_list, name="lines"),
    path("lines/suggestions/", lines.suggestions, name="line_suggestions"),
    path("lines/<int:pk>/", lines.line, name="line"),
]
