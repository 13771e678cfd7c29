from outages.models.coverage import Coverage, LogStart, Month, Total
from outages.models.imports import Backing, ImportBatch, SavedMapping
from outages.models.log import Cause, Kind, Outage
from outages.models.shifts import HandoverNote, Plan, SignedDay
from outages.models.summaries import Change, MonthlySummary, SummaryState, YearlySummary

__all__ = [
    "Backing",
    "Cause",
    "Change",
    "Coverage",
    "HandoverNote",
    "ImportBatch",
    "Kind",
    "LogStart",
    "Month",
    "MonthlySummary",
    "Outage",
    "Plan",
    "SavedMapping",
    "SignedDay",
    "SummaryState",
    "Total",
    "YearlySummary",
]
