from datetime import date

from django.urls import path, register_converter

from core.periods import FIRST_MONTH, LAST_MONTH
from outages.views import (
    approvals,
    blackouts,
    board,
    days,
    entries,
    interruption_entries,
    interruptions,
    lines,
    months,
    overruns,
    plans,
    searching,
    selections,
)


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
    path("outages/restore/", selections.RestoreSeveral.as_view(), name="restore_several"),
    path("outages/cause/", selections.SetCause.as_view(), name="set_cause"),
    path("outages/times/", selections.CorrectTimes.as_view(), name="correct_times"),
    path("outages/<int:pk>/", entries.outage, name="outage"),
    path("outages/<int:pk>/restore/", entries.Restore.as_view(), name="restore"),
    path("outages/<int:pk>/cause/", entries.AddCause.as_view(), name="add_cause"),
    path("outages/<int:pk>/edit/", entries.Correct.as_view(), name="correct"),
    path("outages/<int:pk>/void/", entries.Void.as_view(), name="void"),
    path("outages/<int:pk>/unvoid/", entries.Unvoid.as_view(), name="unvoid"),
    path("outages/<int:pk>/extend/", plans.Extend.as_view(), name="extend"),
    path("blackouts/new/", blackouts.EnterBlackout.as_view(), name="enter_blackout"),
    path("blackouts/<uuid:event>/", blackouts.blackout, name="blackout"),
    path("blackouts/<uuid:event>/restore/", blackouts.RestoreStage.as_view(), name="restore_stage"),
    path("blackouts/<uuid:event>/start/", blackouts.MoveStart.as_view(), name="move_blackout"),
    path("blackouts/<uuid:event>/void/", blackouts.VoidBlackout.as_view(), name="void_blackout"),
    path("board/supply/", interruptions.supply_now, name="supply_now"),
    path("interruptions/", interruptions.interruption_list, name="interruptions"),
    path("interruptions/all.csv", interruptions.download, {"suffix": "csv"}, name="interruptions_csv"),
    path("interruptions/all.xlsx", interruptions.download, {"suffix": "xlsx"}, name="interruptions_xlsx"),
    path("interruptions/new/", interruption_entries.Enter.as_view(), name="enter_interruption"),
    path("interruptions/confirm/", interruption_entries.Confirm.as_view(), name="confirm_interruptions"),
    path("interruptions/end/", interruption_entries.EndSeveral.as_view(), name="end_interruptions"),
    path("interruptions/<int:pk>/", interruptions.interruption, name="interruption"),
    path("interruptions/<int:pk>/end/", interruption_entries.End.as_view(), name="end_interruption"),
    path("interruptions/<int:pk>/edit/", interruption_entries.Correct.as_view(), name="correct_interruption"),
    path("interruptions/<int:pk>/void/", interruption_entries.Void.as_view(), name="void_interruption"),
    path("interruptions/<int:pk>/unvoid/", interruption_entries.Unvoid.as_view(), name="unvoid_interruption"),
    path("plans/", plans.plan_list, name="plans"),
    path("plans/new/", plans.MakePlan.as_view(), name="make_plan"),
    path("plans/requests/", approvals.request_list, name="plan_requests"),
    path("plans/approval/", approvals.SetApproval.as_view(), name="set_approval"),
    path("plans/<int:pk>/approve/", approvals.Approve.as_view(), name="approve_plan"),
    path("plans/<int:pk>/refuse/", approvals.Refuse.as_view(), name="refuse_plan"),
    path("plans/overruns/", overruns.report, name="overruns"),
    path("plans/overruns.csv", overruns.download, {"suffix": "csv"}, name="overruns_csv"),
    path("plans/overruns.xlsx", overruns.download, {"suffix": "xlsx"}, name="overruns_xlsx"),
    path("plans/<int:pk>/", plans.plan, name="plan"),
    path("plans/<int:pk>/copy/", plans.CopyPlan.as_view(), name="copy_plan"),
    path("plans/<int:pk>/edit/", plans.ChangePlan.as_view(), name="change_plan"),
    path("plans/<int:pk>/start/", plans.StartPlan.as_view(), name="start_plan"),
    path("plans/<int:pk>/put-back/", plans.PutBack.as_view(), name="put_back_plan"),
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
